// A server's daily work on SQLite, beside node:sqlite with statements that were
// prepared beforehand. The bare side is called without `await`, checks nothing,
// and turns booleans, Dates and JSON into their stored forms in the plainest way.
import { DatabaseSync } from "node:sqlite";
import { getConnection, sql, type SqliteConfig } from "../../mod.ts";
import { idOf } from "./people.ts";
import { atOnce, inTurn, type Race } from "./race.ts";
import { createTickets, type Ticket, tickets } from "./tickets.ts";

type Engine = NonNullable<SqliteConfig["engine"]>;

const CREATE = createTickets("ticket", "integer");
const ROWS = 1000;
/** Enough for V8 to have compiled both sides by the end of the warm-up. */
const CALLS = 5000;
const TOGETHER = 200;
const INSERT =
  `INSERT INTO ticket (priority, title, estimate, done, due, details)
  VALUES (?, ?, ?, ?, ?, ?)`;
const READ = "SELECT * FROM ticket ORDER BY id";

function storedValues(it: Ticket): (string | number)[] {
  const time = it.due.toISOString().replace("T", " ").replace(/(\.000)?Z/, "");
  const details = JSON.stringify(it.details);
  return [it.priority, it.title, it.estimate, Number(it.done), time, details];
}

/** Both sides, each with an empty table in a database of its own. */
async function open(engine: Engine, file?: string) {
  const filename = file ?? ":memory:";
  const conn = getConnection({ filename, engine }, { nocache: true });
  await conn.execute(CREATE);
  const db = new DatabaseSync(file ? `${file}.bare` : filename);
  // What Mortise sets by default.
  db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON; ${CREATE}`);
  const prepared = db.prepare(INSERT);
  return {
    conn,
    db,
    model: conn.getModel<Ticket & { id: number }>("ticket"),
    insert: (it: Ticket) => prepared.run(...storedValues(it)).lastInsertRowid,
    /** The result of a run, and all that it has left in the table. */
    outcome: async (name: string, result: unknown) => [
      result,
      name === "bare" ? db.prepare(READ).all() : await conn.select(READ),
    ],
  };
}

async function inMemory(engine: Engine): Promise<Race[]> {
  const { conn, db, model, insert, outcome } = await open(engine);
  const rows = tickets(ROWS);
  await model.insertMany(rows);
  rows.forEach(insert);
  const [select, update, begin, commit] = [
    "SELECT id, priority, title, estimate, done, due, details FROM ticket WHERE id = ?",
    "UPDATE ticket SET priority = ?, estimate = ? WHERE id = ?",
    "BEGIN IMMEDIATE",
    "COMMIT",
  ].map((it) => db.prepare(it));
  const id = (i: number): number => idOf(i, ROWS);
  // SQLite writes no page for an update that changes nothing.
  const changes = { Mortise: 0, bare: 0 };
  const ours = (i: number) =>
    model.update({ priority: ++changes.Mortise, estimate: i + 0.5 }, {
      id: id(i),
    });
  const theirs = (i: number) =>
    update.run(++changes.bare, i + 0.5, id(i)).changes;
  const row = (
    work: string,
    mortise: (i: number) => unknown,
    bare: (i: number) => unknown,
  ): Race => ({
    work,
    calls: CALLS,
    outcome,
    contenders: {
      Mortise: () => inTurn(CALLS, mortise),
      bare: () => atOnce(CALLS, bare),
    },
  });
  return [
    row(
      "select with the sql tag",
      (i) =>
        conn.select(
          sql`SELECT id, priority, title, estimate, done, due, details
            FROM ticket WHERE id = ${id(i)}`,
        ),
      (i) => select.all(id(i)),
    ),
    row("update by key", ours, theirs),
    row(
      "a transaction of two updates",
      (i) => conn.transaction(async () => await ours(i) + await ours(i + 1)),
      (i) => {
        begin.run();
        const count = Number(theirs(i)) + Number(theirs(i + 1));
        commit.run();
        return count;
      },
    ),
  ];
}

async function inFile(engine: Engine, file: string): Promise<Race[]> {
  const { conn, db, model, insert, outcome } = await open(engine, file);
  const rows = tickets(TOGETHER);
  const clear = "DELETE FROM ticket";
  const row = (work: string, calls: number, Mortise: () => unknown): Race => ({
    work,
    calls,
    before: (name) => name === "bare" ? db.exec(clear) : conn.execute(clear),
    outcome,
    contenders: { Mortise, bare: () => rows.map(insert) },
  });
  return [
    row(
      `${TOGETHER} concurrent inserts into a file`,
      1,
      () => Promise.all(rows.map((it) => model.insert(it))),
    ),
    row(
      "a lone insert into a file",
      TOGETHER,
      () => inTurn(TOGETHER, (i) => model.insert(rows[i])),
    ),
  ];
}

/** The races of `engine`, of which some make `file` and another beside it. */
export async function sqliteDailyRaces(
  engine: Engine,
  file: string,
): Promise<Race[]> {
  // Beside another engine, calls in memory would only compare the engines.
  const short = engine === "node:sqlite" ? await inMemory(engine) : [];
  return [...short, ...await inFile(engine, file)]
    .map((it) => ({ ...it, work: `tickets: ${it.work}` }));
}
