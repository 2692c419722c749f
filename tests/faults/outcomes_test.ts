// Each way to write, ended in each way that a call can end. A call that resolves
// is committed, one that rejects has stored nothing, or else it is unknown_outcome.
import { assert, assertEquals } from "@std/assert";
import { bindNote } from "../orm/record/stores.ts";
import { onEveryDatabase } from "../support/databases.ts";
import {
  collect,
  eventually,
  untilAsleep,
  whileHeld,
} from "../support/waiting.ts";
import { withProxy } from "./proxy.ts";

const INSERT = "INSERT INTO note (text) VALUES";

/**
 * Each way writes a note. `commits` says that a COMMIT of its own follows the
 * write, and `sends` is a part of the request that writes.
 */
const WAYS = {
  "a raw write": {
    write: ({ conn }, text, options) =>
      conn.execute(`${INSERT} ($1)`, [text], options),
  },
  "a model's write": {
    write: ({ conn }, text, options) =>
      conn.getModel("note").insert({ text }, options),
  },
  "a write among others": {
    only: "sqlite",
    async write({ conn, isLocked }, text, options) {
      const other = () => conn.execute(`${INSERT} ('other')`);
      const own = () => conn.execute(`${INSERT} ($1)`, [text], options);
      const calls = [other(), other(), own(), other()];
      await Promise.allSettled(calls);
      const others = await conn.getModel("note").count({ text: "other" });
      assertEquals(others, isLocked ? 0 : 3);
      return await calls[2];
    },
  },
  "a script": {
    write: ({ conn }, text, options) =>
      conn.execute(`SELECT 1; ${INSERT} ('${text}'); SELECT 2`, [], options),
  },
  "a stream of a write": {
    write: ({ conn }, text, options) =>
      collect(conn.stream(`${INSERT} ($1) RETURNING id`, [text], options)),
  },
  "a record's save": {
    commits: true,
    takesNoSignal: true,
    write: ({ Note }, text) => new Note({ text }).save(),
  },
  "a transaction": {
    commits: true,
    write: ({ conn }, text, options) =>
      conn.transaction(() => conn.execute(`${INSERT} ($1)`, [text]), options),
  },
  "a savepoint": {
    commits: true,
    write: ({ conn }, text, options) =>
      conn.transaction(
        () => conn.transaction(() => conn.execute(`${INSERT} ($1)`, [text])),
        options,
      ),
  },
  "a stream of a function that writes": {
    only: "postgres",
    commits: true,
    sends: "FETCH",
    write: ({ conn }, text, options) =>
      collect(conn.stream("SELECT add_note($1)", [text], options)),
  },
};

/** A note's text chooses what these triggers do to its write. */
const TRIGGERS = {
  postgres: `
    CREATE FUNCTION add_note(text) RETURNS void LANGUAGE sql
      AS '${INSERT} ($1)';
    CREATE FUNCTION interfere() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      CASE split_part(NEW.text, ':', 1)
        WHEN 'fail' || TG_ARGV[0] THEN RAISE 'refused';
        WHEN 'sleep' || TG_ARGV[0] THEN PERFORM pg_sleep(600);
        WHEN 'end' || TG_ARGV[0] THEN PERFORM pg_terminate_backend(pg_backend_pid());
        ELSE NULL;
      END CASE;
      RETURN NULL;
    END $$;
    CREATE TRIGGER early AFTER INSERT ON note
      FOR EACH ROW EXECUTE FUNCTION interfere('');
    CREATE CONSTRAINT TRIGGER late AFTER INSERT ON note INITIALLY DEFERRED
      FOR EACH ROW EXECUTE FUNCTION interfere(' late')`,
  sqlite: `
    CREATE TABLE orphan (id int REFERENCES note DEFERRABLE INITIALLY DEFERRED);
    CREATE TRIGGER interfere AFTER INSERT ON note BEGIN
      SELECT RAISE(ABORT, 'refused') WHERE NEW.text LIKE 'fail:%';
      SELECT RAISE(ROLLBACK, 'refused') WHERE NEW.text LIKE 'roll back:%';
      INSERT INTO orphan SELECT -1 WHERE NEW.text LIKE 'fail late:%';
    END`,
};

const UNKNOWN = "unknown_outcome";
const postgres = { only: "postgres" };
/** Where the request that writes also commits, its loss leaves the outcome open. */
const lost = (way) => way.commits ? "connection" : UNKNOWN;
const lastRequest = ({ way, text }) => way.commits ? "COMMIT" : text;
const abortWhenAsleep = ({ admin, abort }) => untilAsleep(admin).then(abort);

/**
 * `gives` is the kind of the error, and `isStored` what then is in the table.
 * `before` runs ahead of the write, and `during` beside it.
 */
const ENDINGS = {
  "no fault": { gives: "resolved", isStored: true },
  "an error": { note: "fail", gives: "other" },
  "an error at the commit": {
    note: "fail late",
    gives: (_, db) => db.dialect === "sqlite" ? "foreign_key" : "other",
  },
  "the database's own rollback": {
    only: "sqlite",
    note: "roll back",
    gives: "other",
  },
  "a wait for a lock that times out": {
    settings: (db) => ({
      [db.dialect === "sqlite" ? "busyTimeout" : "lock_timeout"]: 30,
    }),
    isLocked: true,
    gives: "conflict",
  },
  "a signal that has fired": {
    needsSignal: true,
    before: ({ abort }) => abort(),
    gives: "cancelled",
  },
  "a signal during the write": {
    ...postgres,
    needsSignal: true,
    note: "sleep",
    during: abortWhenAsleep,
    gives: "cancelled",
  },
  "a signal during the commit": {
    ...postgres,
    needsSignal: true,
    note: "sleep late",
    during: abortWhenAsleep,
    gives: "cancelled",
  },
  "statement_timeout": {
    ...postgres,
    note: "sleep",
    settings: () => ({ statement_timeout: "0.4s" }),
    gives: "cancelled",
  },
  "query_timeout": {
    ...postgres,
    settings: () => ({ query_timeout: 400 }),
    before: (it) => void it.proxy.freeze(lastRequest(it)),
    gives: UNKNOWN,
    isStored: true,
  },
  "a lost request": {
    ...postgres,
    before: ({ proxy, way, text }) => proxy.cut(way.sends ?? text, "request"),
    gives: lost,
  },
  "a lost reply": {
    ...postgres,
    before: ({ proxy, way, text }) => proxy.cut(way.sends ?? text, "reply"),
    gives: lost,
    isStored: (way) => !way.commits,
  },
  "a lost request to commit": {
    ...postgres,
    before: (it) => it.proxy.cut(lastRequest(it), "request"),
    gives: UNKNOWN,
  },
  "a lost reply to the commit": {
    ...postgres,
    before: (it) => it.proxy.cut(lastRequest(it), "reply"),
    gives: UNKNOWN,
    isStored: true,
  },
  "a backend that ends": { ...postgres, note: "end", gives: lost },
  "a backend that ends at the commit": {
    ...postgres,
    note: "end late",
    gives: UNKNOWN,
  },
  "a panic in another language": {
    ...postgres,
    before: (it) => it.proxy.panic(lastRequest(it)),
    gives: UNKNOWN,
    isStored: true,
  },
};

async function checkEachWay(admin, db, ending, proxy) {
  await bindNote(admin);
  await admin.execute(TRIGGERS[db.dialect]);
  const address = proxy && { connectionString: proxy.url };
  await using conn = db.open({}, { ...address, ...ending.settings?.(db) });
  const Note = await bindNote(conn);
  await conn.getModel("note").count();
  for (const [name, way] of Object.entries(WAYS)) {
    if (way.only && way.only !== db.dialect) continue;
    if (ending.needsSignal && way.takesNoSignal) continue;
    const text = `${ending.note ?? "plain"}:${name.replace(/\W/g, "")}`;
    const controller = new AbortController();
    const abort = () => controller.abort();
    const context = {
      admin,
      conn,
      Note,
      proxy,
      way,
      text,
      abort,
      isLocked: ending.isLocked,
    };
    ending.before?.(context);
    const write = () =>
      way.write(context, text, { signal: controller.signal })
        .then(() => "resolved", (error) => error.kind ?? error);
    const lock = db.dialect === "postgres" ? "LOCK note IN SHARE MODE" : "";
    const [outcome] = await Promise.all([
      ending.isLocked ? whileHeld(admin, write, lock) : write(),
      ending.during?.(context),
    ]);

    const { gives, isStored = false } = ending;
    const [expected, mustBeStored] = [gives, isStored]
      .map((it) => typeof it === "function" ? it(way, db) : it);
    assertEquals(outcome, expected, `${name}: ${outcome}`);
    assert(outcome === UNKNOWN || mustBeStored === (outcome === "resolved"));
    const count = () => admin.getModel("note").count({ text });
    if (outcome === UNKNOWN && mustBeStored) await eventually(count, name);
    assertEquals(await count(), Number(mustBeStored), name);
  }
}

for (const [name, ending] of Object.entries(ENDINGS)) {
  onEveryDatabase(
    `each way to write tells its outcome after ${name}`,
    (_, db) => {
      const admin = db.open({ nocache: true });
      return db.dialect === "postgres"
        ? withProxy(db.url, (proxy) => checkEachWay(admin, db, ending, proxy))
        : checkEachWay(admin, db, ending);
    },
    { only: ending.only },
  );
}

onEveryDatabase(
  "a stream that is cancelled between its fetches stores nothing",
  async (conn) => {
    await bindNote(conn);
    await conn.execute(TRIGGERS.postgres);
    const controller = new AbortController();
    const rows = conn.stream(
      "SELECT add_note('x') FROM generate_series(1, 600)",
      [],
      { signal: controller.signal },
    );
    await rows.next();
    controller.abort();
    assertEquals(await collect(rows).catch(({ kind }) => kind), "cancelled");
    assertEquals(await conn.getModel("note").count(), 0);
  },
  postgres,
);

onEveryDatabase(
  "a failed look-up of a result's type does not hide a stored write",
  (admin, db) =>
    withProxy(db.url, async (proxy) => {
      await admin.execute(`CREATE TYPE mood AS ENUM ('ok');
        CREATE TABLE t (one mood DEFAULT 'ok' PRIMARY KEY, many mood[] DEFAULT '{ok}')`);
      const insert = "INSERT INTO t DEFAULT VALUES RETURNING";
      const raw = (text) => (conn) => conn.execute(text);
      const cases = [
        [raw(`${insert} many`), "connection", 0],
        [(it) => it.transaction(raw(`${insert} many`)), "connection", 0],
        // Only an array needs the look-up.
        [(it) => it.getModel("t").insert({}), "ok", 1],
        [raw(`SELECT 1; ${insert} one`), [{ one: "ok" }], 1],
        [raw(`SELECT 1; ${insert} many`), UNKNOWN, 1],
      ];
      for (const [write, expected, stored] of cases) {
        await admin.execute("DELETE FROM t");
        await using conn = db.open({}, { connectionString: proxy.url });
        await conn.getModel("t").count();
        proxy.cut("typarray", "request");
        assertEquals(await write(conn).catch(({ kind }) => kind), expected);
        assertEquals(await admin.getModel("t").count(), stored);
      }
    }),
  postgres,
);
