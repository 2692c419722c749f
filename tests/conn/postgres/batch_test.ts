// Calls that wait for a session are sent together, and behave as if they were not.
import { assert, assertEquals, assertThrows } from "@std/assert";
import { getConnection } from "../../../mod.ts";
import { withProxy } from "../../faults/proxy.ts";
import {
  burst,
  IN_BATCH,
  outcomes,
  untilBatched,
  warmUp,
} from "../../support/batches.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { test } from "../../support/harness.ts";
import { noPgBouncer, withPgBouncer } from "../../support/pgbouncer.ts";
import { noServers, withCluster } from "../../support/servers.ts";
import { eventually, untilAsleep, whileHeld } from "../../support/waiting.ts";
import { withSharingPooler } from "./sharing_pooler.ts";

const postgres = { only: "postgres" };

/** Makes the table `t`, whose rows say whether they came in a batch. */
async function batchTable(conn) {
  await conn.execute(`
    CREATE TABLE parent AS SELECT generate_series(0, 1) AS id;
    ALTER TABLE parent ADD PRIMARY KEY (id);
    CREATE TABLE t (x int UNIQUE, batched boolean DEFAULT ${IN_BATCH},
      parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED,
      transaction xid8 DEFAULT pg_current_xact_id())`);
  const add = async (x, parent = 0, options = {}) =>
    (await conn.select(
      "INSERT INTO t (x, parent) VALUES ($1, $2) RETURNING x",
      [x, parent],
      options,
    ))[0].x;
  const all = () => conn.select("SELECT * FROM t ORDER BY x");
  const reset = async () => {
    await warmUp(() => add(null));
    await conn.execute("DELETE FROM t");
  };
  return { add, all, reset };
}

/** Registers `fn(conn, table, db)` for a pool of three, until it has seen a batch. */
function inBatches(title, fn) {
  onEveryDatabase(title, async (_, db) => {
    const conn = db.open({}, { max: 3 });
    const table = await batchTable(conn);
    await untilBatched(() => table.reset().then(() => fn(conn, table, db)));
  }, postgres);
}

const hasBatched = (rows) => rows.some((row) => row.batched);
const numbers = (count) => burst(count, (x) => x);

inBatches("each call has its own rows and transaction", async (conn, table) => {
  const echo = (x) =>
    conn.selectOne(
      `SELECT $1::int[] AS list, ${IN_BATCH} AS batched`,
      [[x]],
    );
  await warmUp(echo);
  const results = await Promise.all(
    burst(200, (x) => x % 2 ? echo(x) : table.add(x)),
  );
  assertEquals(results.map((it) => it.list?.[0] ?? it), numbers(200));
  const rows = await table.all();
  assertEquals(new Set(rows.map((row) => row.transaction)).size, 100);
  // No limit stays behind on any session.
  const limits = await Promise.all(
    burst(
      3,
      () => conn.transaction(() => conn.selectOne("SHOW statement_timeout")),
    ),
  );
  assertEquals(limits, burst(3, () => ({ statement_timeout: "0" })));
  return hasBatched(rows) && hasBatched(results);
});

inBatches("a failure is that of one call", async (_, { add, all }) => {
  await add(-1);
  const faults = {
    10: ["unique", () => add(-1)],
    11: ["foreign_key", () => add(11, 7)],
    12: ["other", () => add("twelve")],
    40: ["foreign_key", () => add(40, 7)],
    59: ["unique", () => add(-1)],
  };
  assertEquals(
    await outcomes(burst(60, (x) => faults[x]?.[1]() ?? add(x))),
    burst(60, (x) => faults[x]?.[0] ?? x),
  );
  const rows = await all();
  assertEquals(
    rows.map((row) => row.x),
    [-1, ...numbers(60).filter((x) => !faults[x])],
  );
  return hasBatched(rows.filter((row) => row.x > 12));
});

inBatches("no read sees what another's view has set", async (conn) => {
  await conn.execute(`
    CREATE OR REPLACE FUNCTION once(int) RETURNS text LANGUAGE sql AS $$
      SELECT coalesce(nullif(current_setting('app.x', true), ''),
        set_config('app.x', $1::text, true)) $$;
    CREATE OR REPLACE VIEW v AS SELECT x, once(x)::int, ${IN_BATCH} AS batched
      FROM generate_series(0, 59) x`);
  const read = (x) => conn.selectOne("SELECT * FROM v WHERE x = $1", [x]);
  await warmUp(read);
  const rows = await Promise.all(burst(60, read));
  assertEquals(rows.map((row) => row.once), numbers(60));
  return hasBatched(rows);
});

const LOCKS = {
  "in its statement": "INSERT INTO t (x) VALUES (10)",
  "in its COMMIT": "SELECT FROM parent WHERE id = 1 FOR UPDATE",
};
for (const [where, lock] of Object.entries(LOCKS)) {
  inBatches(
    `a write that is blocked ${where} holds up no other`,
    async (_, { add, all }, db) => {
      const other = db.open({ nocache: true });
      let calls;
      await whileHeld(other, async () => {
        calls = burst(200, (x) => add(x, x === 10 ? 1 : 0));
        calls[10] = outcomes([calls[10]]);
        await Promise.all(calls.filter((_, x) => x !== 10));
      }, lock);
      assertEquals(await calls[10], [lock.includes("INSERT") ? "unique" : 10]);
      const rows = await all();
      assertEquals(rows.map((row) => row.x), numbers(200));
      return rows[9].batched;
    },
  );
}

inBatches("a query that turns slow holds up no other", async (conn, _, db) => {
  const sleep = (seconds) =>
    conn.selectOne(`SELECT pg_sleep($1), ${IN_BATCH} AS batched`, [seconds]);
  await warmUp(() => sleep(0));
  const calls = burst(200, (i) => sleep(i === 10 ? 600 : 0));
  const [slow] = calls.splice(10, 1);
  const ended = outcomes([slow]);
  const quick = await Promise.all(calls);
  // It has started again on a session of its own, where no limit ends it.
  const admin = db.open({ nocache: true });
  await untilAsleep(admin);
  await admin.select(`SELECT pg_cancel_backend(pid) FROM pg_stat_activity
    WHERE wait_event = 'PgSleep' AND datname = current_database()`);
  assertEquals(await ended, ["cancelled"]);
  return quick[9].batched;
});

inBatches(
  "a read that writes and is blocked holds up no other",
  async (conn, _, db) => {
    await conn.execute(
      `CREATE OR REPLACE FUNCTION adopt(int) RETURNS boolean LANGUAGE sql
    AS 'INSERT INTO t (parent) VALUES ($1) RETURNING batched'`,
    );
    const adopt = (parent) =>
      conn.selectOne("SELECT adopt($1) AS batched", [parent]);
    await warmUp(() => adopt(0));
    let blocked;
    const others = await whileHeld(db.open({ nocache: true }), () => {
      const calls = burst(60, (i) => adopt(Number(i === 10)));
      [blocked] = calls.splice(10, 1);
      return Promise.all(calls);
    }, LOCKS["in its COMMIT"]);
    await blocked;
    return others[9].batched;
  },
);

inBatches(
  "a trigger that catches errors does not catch the limit",
  async (conn, table, db) => {
    await conn.execute(
      `DROP TABLE IF EXISTS total CASCADE; CREATE TABLE total AS SELECT 0 AS n;
    DROP FUNCTION IF EXISTS tally CASCADE;
    CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      UPDATE total SET n = n + 1; RETURN NULL;
    EXCEPTION WHEN OTHERS THEN RETURN NULL; END $$;
    CREATE CONSTRAINT TRIGGER tally AFTER INSERT ON t INITIALLY DEFERRED
      FOR EACH ROW WHEN (NEW.x = 10) EXECUTE FUNCTION tally()`,
    );
    await table.reset();
    let blocked;
    await whileHeld(db.open({ nocache: true }), () => {
      const calls = burst(60, (x) => table.add(x));
      [blocked] = calls.splice(10, 1);
      return Promise.all(calls);
    }, "SELECT FROM total FOR UPDATE");
    await blocked;
    assertEquals(await conn.select("SELECT n FROM total"), [{ n: 1 }]);
    return (await table.all())[9].batched;
  },
);

inBatches(
  "what a batch leaves over goes ahead of later calls",
  async (conn, table) => {
    const { signal } = new AbortController();
    const order = [];
    const note = (name) => () => void order.push(name);
    // With one session free, the line is all that decides the order.
    await whileHeld(conn, () =>
      whileHeld(conn, () =>
        Promise.all([
          ...burst(
            30,
            (x) => table.add(x, x === 2 ? 7 : 0).then(note("add"), note("add")),
          ),
          conn.select("SELECT 1", [], { signal }).then(note("later")),
        ])));
    assertEquals(order.indexOf("later"), 30);
    return hasBatched(await table.all());
  },
);

inBatches(
  "calls of one batch may read in different ways",
  async (conn, _, db) => {
    const texts = db.open({ timestamps: "text" }, { max: 3 });
    const read = (i) =>
      [conn, texts][i % 2].selectOne(
        `SELECT timestamptz '2020-01-01Z' AS at, ${IN_BATCH} AS batched`,
      );
    await warmUp(read);
    const rows = await Promise.all(burst(60, read));
    assertEquals(
      rows.map((row) => typeof row.at),
      burst(60, (i) => i % 2 ? "string" : "object"),
    );
    return hasBatched(rows);
  },
);

inBatches("one call's READ ONLY is not the next one's", async (conn, table) => {
  const lock = () =>
    conn.selectOne(
      `SELECT set_config('transaction_read_only', 'on', true), ${IN_BATCH} AS batched`,
    );
  await warmUp(lock);
  const results = await Promise.all(
    burst(60, (x) => x % 10 ? table.add(x) : lock()),
  );
  assertEquals((await table.all()).length, 54);
  return hasBatched(results);
});

inBatches("a large value is sent alone", async (conn) => {
  const measure = (size) =>
    conn.selectOne(
      `SELECT length($1::text), ${IN_BATCH} AS batched`,
      ["x".repeat(size)],
    );
  await warmUp(measure);
  const rows = await Promise.all(burst(60, (i) => measure(i === 10 ? 1e5 : 1)));
  assertEquals(rows[10], { length: 1e5, batched: false });
  return hasBatched(rows);
});

inBatches("a signal cancels its own call alone", async (conn, table, db) => {
  const [running, waiting] = [new AbortController(), new AbortController()];
  const { add, all } = table;
  const sleeper = outcomes([
    conn.select("SELECT pg_sleep(600)", [], { signal: running.signal }),
  ]);
  await untilAsleep(db.open({ nocache: true }));
  const signals = { 20: waiting.signal, 21: new AbortController().signal };
  const calls = outcomes(burst(60, (x) => add(x, 0, { signal: signals[x] })));
  running.abort();
  waiting.abort();
  assertEquals(await calls, burst(60, (x) => x === 20 ? "cancelled" : x));
  assertEquals(await sleeper, ["cancelled"]);
  const rows = await all();
  assertEquals([rows.length, rows[20].x, rows[20].batched], [59, 21, false]);
  return hasBatched(rows);
});

inBatches("another process may change a column", async (conn, _, db) => {
  const other = db.open({ nocache: true });
  await other.execute(
    "DROP TABLE IF EXISTS u; CREATE TABLE u AS SELECT 1 AS a",
  );
  const read = () => conn.selectOne(`SELECT *, ${IN_BATCH} AS batched FROM u`);
  await warmUp(read);
  const before = await Promise.all(burst(60, read));
  await other.execute("ALTER TABLE u ALTER a TYPE text");
  // The sessions are kept busy, so that a batch is first to meet the change.
  const busy = burst(3, () => conn.select("SELECT 1"));
  const after = await Promise.all(burst(60, read));
  await Promise.all(busy);
  assertEquals(after.map((row) => row.a), burst(60, () => "1"));
  return hasBatched(before);
});

inBatches("a type that a batch is first to see is looked up", async (conn) => {
  const type = `mood_${Math.round(performance.now())}`;
  await conn.execute(`CREATE TYPE ${type} AS ENUM ('glad')`);
  const none = `SELECT ARRAY['glad'::${type}] AS moods, ${IN_BATCH} AS batched
    WHERE current_setting('statement_timeout') <> '0'`;
  const rows = [];
  for (let i = 0; i < 4; i++) {
    rows.push(
      ...(await Promise.all(burst(30, () => conn.select(none)))).flat(),
    );
  }
  for (const row of rows) assertEquals(row, { moods: ["glad"], batched: true });
  return rows.length > 0;
});

inBatches("a backend that ends fails its running call", async (conn) => {
  const end = (ends) =>
    conn.selectOne(
      `SELECT ${IN_BATCH} AS batched,
        CASE WHEN $1 = 1 THEN pg_terminate_backend(pg_backend_pid()) END`,
      [ends],
    );
  await warmUp(() => end(0));
  const results = await outcomes(burst(60, (i) => end(Number(i === 10))));
  assertEquals(
    results.map((it) => typeof it === "string" && it),
    burst(60, (i) => i === 10 && "connection"),
  );
  return results[9].batched;
});

/** Every call that resolved is stored, and only an unknown outcome may be too. */
function assertTruthful(results, rows) {
  const stored = new Set(rows.map((row) => row.x));
  results.forEach((result, x) => {
    if (result === "unknown_outcome") return;
    assertEquals(result, stored.has(x) ? x : "connection");
  });
}

for (const side of ["request", "reply"]) {
  onEveryDatabase(
    `the writes of a batch whose ${side} is lost are unknown`,
    (_, db) =>
      withProxy(db.url, async (proxy) => {
        await using conn = db.open({}, { connectionString: proxy.url, max: 3 });
        const { add, all, reset } = await batchTable(conn);
        await untilBatched(async () => {
          await reset();
          proxy.cut("1000010", side);
          const results = await outcomes(
            burst(60, (x) => add(1e6 + x).then((it) => it - 1e6)),
          );
          const rows = (await all()).map(({ x }) => ({ x: x - 1e6 }));
          assertTruthful(results, rows);
          const failed = results.filter((it) => typeof it === "string");
          assertEquals(new Set(failed), new Set(["unknown_outcome"]));
          assert(failed.length <= 32);
          return failed.length > 1;
        });
      }),
    postgres,
  );
}

test(
  "[postgres] a commit that waits for a standby holds up no read",
  () =>
    withCluster(1, async (primary, standby) => {
      await using conn = getConnection(`${primary.url}?max=4`);
      await using admin = getConnection(primary.url, { nocache: true });
      const { add, all, reset } = await batchTable(conn);
      const read = () => conn.selectOne(`SELECT ${IN_BATCH} AS batched`);
      const lock = () => conn.select("SELECT FROM parent FOR SHARE");
      const waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
      await untilBatched(async () => {
        await reset().then(() => warmUp(read)).then(() => warmUp(lock));
        await standby.stop();
        const calls = burst(22, (x) =>
          x === 7 ? lock() : x === 5 || x === 6 ? add(x) : read());
        const writes = outcomes(calls.splice(5, 3));
        let results;
        writes.then((it) =>
          results = it
        );
        const reads = await Promise.all(calls);
        await eventually(async () => {
          await admin.select(`SELECT pg_cancel_backend(pid) ${waiting}`);
          return results;
        });
        assertEquals(results, burst(3, () => "unknown_outcome"));
        await standby.start();
        const rows = await all();
        assertEquals(rows.length, 2);
        return hasBatched(reads) && rows.every((row) => row.batched);
      });
    }, ["synchronous_standby_names = '*'"]),
  { skip: noServers },
);

onEveryDatabase("a wait for a batch has the usual limit", async (_, db) => {
  const conn = db.open({}, { max: 2, acquireTimeout: 300 });
  const { add, all, reset } = await batchTable(conn);
  await reset();
  const results = await whileHeld(
    conn,
    () => whileHeld(conn, () => outcomes(burst(20, add))),
  );
  assertEquals(results, burst(20, () => "connection"));
  assertEquals(await all(), []);
}, postgres);

onEveryDatabase("these send each call alone", async (admin, db) => {
  assertThrows(() => db.open({}, { batch: "no" }), TypeError, '"batch"');
  const catcher = { application_name: "catches" };
  for (
    const settings of [
      { batch: false },
      { prepare: false },
      { max: 1 },
      catcher,
    ]
  ) {
    if (settings === catcher) {
      await admin.execute(`CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql
        AS 'BEGIN NULL; EXCEPTION WHEN QUERY_CANCELED THEN NULL; END'`);
    }
    await admin.execute("DROP TABLE IF EXISTS t, parent");
    const conn = db.open({}, { max: 3, ...settings });
    const { add, all, reset } = await batchTable(conn);
    await untilBatched(async () => {
      await reset();
      await Promise.all(burst(60, (x) => add(x)));
      return true;
    });
    assertEquals((await all()).filter((row) => !row.batched).length, 60);
  }
  assertEquals(db.warnings, []);
}, postgres);

/** Inserts 100 rows at once, of which every tenth is refused. */
async function assertMixedBurst({ add, all, reset }) {
  await reset();
  const fails = (x) => x % 10 === 5;
  assertEquals(
    await outcomes(burst(100, (x) => add(x, fails(x) ? 7 : 0))),
    burst(100, (x) => fails(x) ? "foreign_key" : x),
  );
  const rows = await all();
  assertEquals(rows.map((row) => row.x), numbers(100).filter((x) => !fails(x)));
  return hasBatched(rows);
}

onEveryDatabase(
  "batches pass a pooler that keeps prepared statements",
  (_, db) =>
    withSharingPooler(db.url, async (connectionString) => {
      await using conn = db.open({}, { connectionString, max: 3 });
      const table = await batchTable(conn);
      await untilBatched(() => assertMixedBurst(table));
    }),
  postgres,
);

for (const mode of ["session", "transaction"]) {
  onEveryDatabase(
    `outcomes are the same through PgBouncer in ${mode} mode`,
    (_, db) =>
      withPgBouncer(db.url, async (connectionString) => {
        await using conn = db.open({}, { connectionString, max: 3 });
        const table = await batchTable(conn);
        // In transaction mode it loses prepared statements, which ends batching.
        await untilBatched(async () =>
          await assertMixedBurst(table) || db.warnings.length > 0
        );
      }, { poolSize: 3, extra: [`pool_mode = ${mode}`] }),
    { ...postgres, skip: noPgBouncer },
  );
}
