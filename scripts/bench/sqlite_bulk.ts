// `insertMany` of a million rows into a file, on `sqlite3` and on `node:sqlite`.
import { getConnection } from "../../mod.ts";
import { each, type Race } from "./race.ts";
import { createTickets, type Ticket, tickets } from "./tickets.ts";

const CREATE = createTickets("ticket", "integer");
const ROWS = 1_000_000;

/** Makes `file`, and another beside it. */
export function bulkRace(file: string): Race {
  const ways = {
    "Mortise": getConnection({ filename: file, engine: "sqlite3" }),
    "Mortise on node:sqlite": getConnection({
      filename: `${file}.other`,
      engine: "node:sqlite",
    }),
  };
  const connection = (name: string) => ways[name as keyof typeof ways];
  // Made late, since they would slow the garbage collector in the other races.
  let rows: Ticket[];
  return {
    work: "insertMany of 1,000,000 rows",
    calls: 1,
    isLong: true,
    before(name) {
      rows ??= tickets(ROWS);
      return connection(name).execute(`DROP TABLE IF EXISTS ticket; ${CREATE}`);
    },
    contenders: each(
      ways,
      (it) => it.getModel<object>("ticket").insertMany(rows),
    ),
    outcome: async (name, keys) => [
      keys,
      await connection(name).select("SELECT * FROM ticket WHERE id % 997 = 0"),
    ],
  };
}
