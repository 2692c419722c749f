// One small HTTP service on loopback, over each library in turn.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { Worker } from "node:worker_threads";
import { getConnection } from "../../mod.ts";
import type { Load } from "./http_load.ts";
import { type Store, stores } from "./http_stores.ts";
import { idOf } from "./people.ts";
import { each, race } from "./race.ts";
import { median, quantile } from "./report.ts";
import { createTickets, tickets } from "./tickets.ts";

const ROWS = 10_000;
const CLIENTS = 64;
const REQUESTS = 3000;

async function answer(
  store: Store,
  request: IncomingMessage,
): Promise<unknown> {
  const [, route, id] = request.url!.split("/");
  if (route === "list") return await store.list(Number(id));
  if (route === "get") return await store.get(Number(id));
  let body = "";
  for await (const text of request.setEncoding("utf8")) body += text;
  const ticket = JSON.parse(body);
  return await store.add({ ...ticket, due: new Date(ticket.due) });
}

/** Gives the port. */
async function serve(store: Store): Promise<number> {
  const server = createServer((request, response) =>
    answer(store, request).then(
      (it) => response.end(`${JSON.stringify(it)}\n`),
      (error) => response.writeHead(500).end(`${error}\n`),
    )
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

/** A third each of lists, look-ups and writes. */
function requests(): string[] {
  return tickets(REQUESTS).map((ticket, i) => {
    const route = ["GET /list", "GET /get", "POST /add"][i % 3];
    const body = i % 3 === 2 ? JSON.stringify(ticket) : "";
    const { length } = new TextEncoder().encode(body);
    return `${route}/${idOf(i, ROWS)} HTTP/1.1\r\nHost: localhost\r\n` +
      `Content-Length: ${length}\r\n\r\n${body}`;
  });
}

/** For each library: the requests per second, and their 99th percentile. */
export async function httpService(
  url: string,
  rounds: number,
): Promise<string> {
  const conn = getConnection(url);
  await conn.execute(`${createTickets("ticket", "serial")};
    ${createTickets("inbox", "serial")};
    CREATE TABLE priority (id integer PRIMARY KEY, name text NOT NULL);
    INSERT INTO priority SELECT i, 'Level ' || i FROM generate_series(0, 9) i`);
  await conn.getModel<object>("ticket").insertMany(tickets(ROWS));
  await conn.execute("VACUUM ANALYZE");

  const all = stores(conn, url);
  const ports: Record<string, number> = {};
  for (const name in all) ports[name] = await serve(all[name]);
  const clients = new Worker(new URL("http_load.ts", import.meta.url));
  const load = { clients: CLIENTS, requests: requests() };
  const tails: Record<string, number[]> = {};
  const { times } = await race({
    work: "an HTTP service",
    calls: REQUESTS,
    before: () => conn.execute("TRUNCATE inbox"),
    contenders: each(ports, async (port) => {
      clients.postMessage({ ...load, port } satisfies Load);
      return (await once(clients, "message"))[0];
    }),
    async outcome(name, latencies) {
      (tails[name] ??= []).push(quantile(latencies as number[], 0.99));
      const stored = "SELECT title, due, details FROM inbox ORDER BY due";
      const store = all[name];
      return [
        await store.list(4),
        await store.get(4),
        await conn.select(stored),
      ];
    },
  }, rounds);
  return Object.keys(all).map((name) =>
    `\n    ${name.padEnd(14)}${
      (1e6 / median(times[name])).toFixed(0)
    } requests/s, ` +
    `99th percentile ${median(tails[name].slice(-rounds)).toFixed(1)} ms`
  ).join("");
}
