// A server's daily work on PostgreSQL, beside postgres.js. Each has ten sessions.
import { getConnection, sql } from "../../mod.ts";
import { postgresJs, type Untyped } from "./peers.ts";
import { idOf } from "./people.ts";
import { each, inTurn, type Race } from "./race.ts";
import { createTickets, type Ticket, tickets } from "./tickets.ts";

const ROWS = 10_000;
const AT_ONCE = 200;

type Way = (i: number) => unknown;

/** Five times over, starts 200 calls in one tick and waits for them all. */
function inBursts(way: Way): Promise<unknown[][]> {
  return inTurn(
    5,
    () => Promise.all(Array.from({ length: AT_ONCE }, (_, i) => way(i))),
  );
}

export async function postgresDailyRaces(url: string): Promise<Race[]> {
  const conn = getConnection(url);
  const peer = postgresJs(url);
  const rows = tickets(ROWS);
  const [model, inbox] = ["ticket", "inbox"]
    .map((name) => conn.getModel<Ticket & { id: number }>(name));
  await conn.execute(`${createTickets("ticket", "serial")};
    ${createTickets("inbox", "serial")}; CREATE INDEX ON ticket (priority)`);
  await model.insertMany(rows);
  await conn.execute("VACUUM ANALYZE");

  const id = (i: number): number => idOf(i, ROWS);
  const peersGet = async (on: Untyped, i: number): Promise<Ticket> =>
    (await on`SELECT * FROM ticket WHERE id = ${id(i)}`)[0];
  const both = (ours: Way, theirs: Way): Record<string, Way> => ({
    "Mortise": ours,
    "postgres.js": theirs,
  });
  return [{
    work: "get, one at a time",
    calls: 500,
    contenders: each(
      both((i) => model.get(id(i)), (i) => peersGet(peer, i)),
      (get) => inTurn(500, get),
    ),
  }, {
    work: "read of 1,000 rows",
    calls: 10,
    contenders: each(
      both(
        (priority) => model.read({ priority }),
        (priority) => peer`SELECT * FROM ticket WHERE priority = ${priority}`,
      ),
      async (read) => {
        for (let i = 0; i < 9; i++) await read(i + 1);
        return read(3);
      },
    ),
  }, {
    work: "200 concurrent raw queries",
    calls: 5,
    contenders: each(
      both(
        (i) => conn.select(sql`SELECT * FROM ticket WHERE id = ${id(i)}`),
        (i) => peer`SELECT * FROM ticket WHERE id = ${id(i)}`,
      ),
      inBursts,
    ),
  }, {
    work: "200 concurrent inserts",
    calls: 5,
    before: () => peer`TRUNCATE inbox RESTART IDENTITY`,
    outcome: async (_, keys) => [
      new Set((keys as number[][]).flat()).size,
      await peer`SELECT priority, title, estimate, done, due, details
        FROM inbox ORDER BY due`,
    ],
    contenders: each(
      both((i) => inbox.insert(rows[i]), async (i) => {
        const { priority, title, estimate, done, due, details } = rows[i];
        const [{ id }] = await peer`
          INSERT INTO inbox (priority, title, estimate, done, due, details)
          VALUES (${priority}, ${title}, ${estimate}, ${done}, ${due}, ${details})
          RETURNING id`;
        return id;
      }),
      inBursts,
    ),
  }, {
    work: "a transaction of a get and an update",
    calls: 200,
    contenders: each(
      both((i) =>
        conn.transaction(async () => {
          const { estimate } = (await model.get(id(i)))!;
          return await model.update({ estimate }, { id: id(i) });
        }), (i) =>
        peer.begin(async (tx: Untyped) => {
          const { estimate } = await peersGet(tx, i);
          return (await tx`UPDATE ticket SET estimate = ${estimate}
            WHERE id = ${id(i)}`).count;
        })),
      (transfer) => inTurn(200, transfer),
    ),
  }];
}
