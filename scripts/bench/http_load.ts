// The clients of the HTTP service, in a thread of their own. Each sends its next
// request when it has the answer to the last.
import { connect } from "node:net";
import { parentPort } from "node:worker_threads";

/** One round of load. The answer is the time of each request, in ms. */
export interface Load {
  readonly port: number;
  readonly clients: number;
  /** Whole HTTP requests. Each is sent once. */
  readonly requests: readonly string[];
}

function runClient(
  port: number,
  requests: Iterator<string>,
  times: number[],
): Promise<void> {
  return new Promise((resolve, reject) => {
    const socket = connect(port, "127.0.0.1").setNoDelay(true);
    let [answer, start] = ["", 0];
    const sendNext = (): void => {
      const { done, value } = requests.next();
      [answer, start] = ["", performance.now()];
      if (done) socket.end();
      else socket.write(value);
    };
    socket.on("connect", sendNext).on("error", reject);
    socket.on("close", () => resolve()).on("data", (chunk) => {
      // The service ends each body with a lone line feed.
      if (!/[^\r]\n$/.test((answer += chunk.toString("latin1")).slice(-2))) {
        return;
      }
      if (!answer.startsWith("HTTP/1.1 200")) return reject(new Error(answer));
      times.push(performance.now() - start);
      sendNext();
    });
  });
}

parentPort!.on("message", async ({ port, clients, requests }: Load) => {
  const [left, times] = [requests.values(), []];
  await Promise.all(
    Array.from({ length: clients }, () => runClient(port, left, times)),
  );
  parentPort!.postMessage(times);
});
