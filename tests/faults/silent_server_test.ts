// A server that stops answering and leaves its sockets open.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { assertKind, onEveryDatabase } from "../support/databases.ts";
import { Undo } from "../support/numbers.ts";
import { runProgram } from "../support/programs.ts";
import { eventually } from "../support/waiting.ts";
import { withProxy } from "./proxy.ts";

/** Freezes the session at `text`, then fires the signal of `call`. */
const cancelledAt = (text, kind, call) => async ({ conn, proxy }) => {
  const controller = new AbortController();
  proxy.freeze(text).then(() => controller.abort());
  await assertKind(() => call(conn, { signal: controller.signal }), kind);
  assertEquals(await conn.select("SELECT 1 AS x"), [{ x: 1 }]);
};
const insert = (conn, options) =>
  conn.execute("INSERT INTO t VALUES (1)", [], options);
const nested = (conn, options) =>
  conn.transaction(() => conn.transaction(insert), options);

const WAITS = {
  "BEGIN": cancelledAt("BEGIN", "cancelled", nested),
  "SAVEPOINT": cancelledAt("SAVEPOINT", "connection", nested),
  "a write in a transaction": cancelledAt("INSERT", "cancelled", nested),
  "RELEASE": cancelledAt("RELEASE", "connection", nested),
  "COMMIT": cancelledAt("COMMIT", "unknown_outcome", nested),
  "a lone write": cancelledAt("INSERT", "unknown_outcome", insert),
  "the types of parameters": cancelledAt(
    "int[]",
    "cancelled",
    (conn, options) => conn.select("SELECT $1::int[]", [[1]], options),
  ),
  "the types of a result": cancelledAt(
    "typarray",
    "cancelled",
    (conn, options) => conn.select("SELECT ARRAY[point(1, 2)]", [], options),
  ),
  async "ROLLBACK"({ conn, proxy }) {
    proxy.freeze("ROLLBACK");
    const undo = () => insert(conn).then(() => Promise.reject(new Undo()));
    await assertRejects(() => conn.transaction(undo), Undo);
    assertEquals(await conn.select("SELECT 1 AS x"), [{ x: 1 }]);
  },
  async "the set-up of a session"({ db, proxy }) {
    await using conn = db.open({}, {
      connectionString: proxy.url,
      connect_timeout: 2,
    });
    proxy.freeze("set_config");
    await assertKind(() => conn.select("SELECT 1"), "connection", "timeout");
  },
  async "the end of a stream that is left early"({ conn, proxy }) {
    const rows = conn.stream("SELECT generate_series(1, 600)");
    await rows.next();
    proxy.freeze("COMMIT");
    await assertKind(() => rows.return(), "unknown_outcome");
  },
  async "close() during a set-up"({ conn, proxy }) {
    const controller = new AbortController();
    proxy.freeze("set_config").then(() => controller.abort());
    const { signal } = controller;
    await assertKind(() => insert(conn, { signal }), "cancelled");
    await conn.close();
  },
  async "the end of a process"({ proxy }) {
    // The Terminate message. With maxUses, the session ends while it is in use.
    proxy.freeze("X\0\0\0\x04");
    await runProgram(
      `const conn = getConnection("${proxy.url}?maxUses=1");
       await conn.select("SELECT 1");
       await conn.close();`,
    );
  },
  async "a replica"({ db, proxy }) {
    await using conn = db.open({}, { replicas: [proxy.url] });
    const controller = new AbortController();
    const options = { from: "replica", signal: controller.signal };
    proxy.freeze("'read'").then(() => {
      proxy.cut("SELECT 1", "request");
      controller.abort();
    });
    await assertKind(
      () => conn.select("SELECT 'read'", [], options),
      "cancelled",
    );
    await eventually(() => db.warnings.some((it) => /the replica/.test(it)));
  },
};

// Side by side, since each takes the five seconds that a server has to answer.
onEveryDatabase("no wait for a silent server lasts", async (admin, db) => {
  await admin.execute("CREATE TABLE t (x int)");
  const results = await Promise.allSettled(
    Object.entries(WAITS).map(([name, check]) =>
      withProxy(db.url, async (proxy) => {
        const conn = db.open({}, { connectionString: proxy.url, max: 1 });
        const start = performance.now();
        await check({ conn, db, proxy }).finally(() => conn.close());
        const limit = name === "the end of a process" ? 30_000 : 10_000;
        assert(performance.now() - start < limit, "too slow");
      }).catch((error) => Promise.reject(`${name}: ${error.message}`))
    ),
  );
  assertEquals(results.flatMap((it) => it.reason ?? []), []);
}, { only: "postgres" });
