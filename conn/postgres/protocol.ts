// Two things that PostgreSQL's protocol offers and `pg` has no call for.
import { Buffer } from "node:buffer";
import { connect } from "node:net";
// @ts-types="@types/pg"
import type { Connection, PoolClient } from "pg";

/** Asks the server for the types of the parameters of `text`, running nothing. */
export function describeParameters(
  client: PoolClient,
  text: string,
): Promise<number[]> {
  return new Promise((resolve, reject) => {
    let types: number[] = [];
    let stopListening = (): void => {};
    const listener = (message: { dataTypeIDs: number[] }): void => {
      types = message.dataTypeIDs;
    };
    const request = {
      submit(connection: Connection): void {
        connection.on("parameterDescription", listener);
        stopListening = () => connection.off("parameterDescription", listener);
        connection.parse({ name: "", text, types: [] }, true);
        connection.describe({ type: "S", name: "" }, true);
        connection.sync();
      },
      handleRowDescription(): void {},
      handleError(error: Error): void {
        stopListening();
        request.callback(error);
      },
      handleReadyForQuery(): void {
        stopListening();
        request.callback();
      },
      // `pg` wraps this one to clear its `query_timeout`.
      callback: (error?: Error): void => error ? reject(error) : resolve(types),
    };
    client.query(request);
  });
}

/** What `pg` keeps of a session's address and cancel key. */
interface Backend {
  host: string;
  port: number;
  processID: number;
  secretKey: number;
}

const CANCEL_REQUEST = 80877102;
const CANCEL_TIMEOUT = 2000;

/**
 * Asks the server to stop what `client` is running. Resolves once the server
 * has passed the request on, or cannot be reached. `pg`'s own way needs a free
 * session, and none may be.
 */
export function requestCancel(client: PoolClient): Promise<void> {
  const { host, port, processID, secretKey } = client as unknown as Backend;
  const packet = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((value, index) =>
    packet.writeInt32BE(value, index * 4)
  );
  return new Promise((resolve) => {
    const socket = host.startsWith("/")
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(port, host);
    const timer = setTimeout(() => socket.destroy(), CANCEL_TIMEOUT);
    socket.on("error", () => socket.destroy()).on("close", () => {
      clearTimeout(timer);
      resolve();
    });
    socket.resume().write(packet);
  });
}
