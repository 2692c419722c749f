// Faults of the disk and of the address. Each gives an error that names its cause.
import { assert, assertEquals, assertFalse, assertMatch } from "@std/assert";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import process from "node:process";
import { inspect } from "node:util";
import { getConnection } from "../../mod.ts";
import { freePort } from "../../scripts/postgres_server.ts";
import { numbersTable } from "../support/numbers.ts";
import { assertKind, onEveryDatabase } from "../support/databases.ts";
import { test } from "../support/harness.ts";
import { runProgram } from "../support/programs.ts";
import { noServers, withServers } from "../support/servers.ts";

const sqlite = { only: "sqlite" };
const postgres = { only: "postgres" };
const needsUlimit = {
  ...sqlite,
  skip: process.platform === "win32" && "Windows has no ulimit",
};

/** Writes of the command past a certain size fail, as they would on a full disk. */
function withFileLimit(command) {
  return [
    "sh",
    "-c",
    'trap "" XFSZ; ulimit -f 8000; exec "$@"',
    "sh",
    ...command,
  ];
}

onEveryDatabase(
  "a full database fails the whole transaction",
  async (_, db) => {
    const conn = db.open({}, { pragmas: { max_page_count: 20 } });
    const { add, all } = await numbersTable(conn);
    const fill = () => add(new Uint8Array(1_000_000));
    await assertKind(fill, "other", "disk is full");
    await assertKind(
      () =>
        conn.transaction(async () => {
          await add(1);
          await fill().catch(() => {});
          await add(2).catch(() => {});
        }),
      "other",
      "disk is full",
    );
    await add(3);
    assertEquals(await all(), [3]);
  },
  sqlite,
);

onEveryDatabase(
  "a disk that takes no more keeps every acknowledged write",
  async (conn, db) => {
    const { stdout } = await runProgram(
      `const conn = getConnection(${JSON.stringify(db.config)});
     await conn.execute("CREATE TABLE t(x blob)");
     let stored = 0;
     try {
       for (; stored < 100; stored++) await conn.execute("INSERT INTO t VALUES (zeroblob(500000))");
     } catch ({ kind, message }) {
       console.log(JSON.stringify({ stored, kind, message }));
     }`,
      { adapt: withFileLimit },
    );
    const { stored, kind, message } = JSON.parse(stdout);
    assertMatch(message, /disk (?:is )?full/);
    const { n } = await conn.selectOne("SELECT count(*) AS n FROM t");
    assert(stored > 0);
    assert(n === stored || (kind === "unknown_outcome" && n === stored + 1));
    assertEquals(await conn.select("PRAGMA integrity_check"), [{
      integrity_check: "ok",
    }]);
  },
  needsUlimit,
);

onEveryDatabase(
  "a disk that refuses a shared commit leaves each write a true outcome",
  async (conn, db) => {
    const { stdout } = await runProgram(
      `const conn = getConnection(${JSON.stringify(db.config)});
     await conn.execute("CREATE TABLE t(n int, x blob)");
     const add = (n) => conn.execute("INSERT INTO t VALUES ($1, zeroblob(100000))", [n])
       .then(() => "resolved", (error) => error.kind);
     const outcomes = [];
     while (outcomes.length < 150) {
       outcomes.push(...await Promise.all([0, 1, 2, 3, 4].map((i) => add(outcomes.length + i))));
     }
     console.log(JSON.stringify(outcomes));`,
      { adapt: withFileLimit },
    );
    const outcomes = JSON.parse(stdout);
    assertEquals(new Set(outcomes), new Set(["resolved", "unknown_outcome"]));
    const stored = (await conn.select("SELECT n FROM t")).map((row) => row.n);
    assertEquals(stored.length, new Set(stored).size);
    assertEquals(
      outcomes.filter((it, n) => it === "resolved" && !stored.includes(n)),
      [],
    );
  },
  needsUlimit,
);

onEveryDatabase(
  "a read-only file can be read and not written",
  async (conn, db) => {
    const { filename } = db.config;
    const first = db.open({}, { pragmas: { journal_mode: "delete" } });
    await (await numbersTable(first)).add(1);
    await first.close();
    if (process.getuid?.() === 0) {
      // No mode binds root, but SQLite only reads a file of a later write version.
      fs.writeFileSync(filename, fs.readFileSync(filename).fill(3, 18, 19));
    } else fs.chmodSync(filename, 0o444);
    const write = () => conn.execute("DELETE FROM t");
    await assertKind(write, "other", "readonly");
    await assertKind(() => conn.transaction(write), "other", "readonly");
    assertEquals(await conn.select("SELECT x FROM t"), [{ x: 1 }]);
  },
  sqlite,
);

onEveryDatabase(
  "a missing folder is named, and can be made later",
  async (_, db) => {
    const folder = join(dirname(db.config.filename), "data");
    const conn = db.open({}, { filename: join(folder, "shop.db") });
    await assertKind(
      () => conn.getTableNames(),
      "connection",
      "its folder does not exist",
    );
    fs.mkdirSync(folder);
    assertEquals(await conn.getTableNames(), []);
    await assertKind(
      () => db.open({}, { filename: folder }).getTableNames(),
      "connection",
      "is a folder",
    );
  },
  sqlite,
);

onEveryDatabase(
  "a file that is no database is named, and left alone",
  async (conn, db) => {
    for (const text of ["{}", "name,stock\n".repeat(500)]) {
      fs.writeFileSync(db.config.filename, text);
      const error = await assertKind(
        () => conn.execute("CREATE TABLE t(x int)"),
        "connection",
        "not a database",
      );
      assert(error.message.includes(db.config.filename));
      assertEquals(fs.readFileSync(db.config.filename, "utf8"), text);
    }
  },
  sqlite,
);

test(
  "[postgres] a wrong or missing password is named, and never shown",
  () =>
    withServers(1, async (server) => {
      await server.initialize();
      await server.start();
      await using conn = getConnection(
        server.url.replace(server.password, "hunter2"),
      );
      const error = await assertKind(
        () => conn.select("SELECT 1"),
        "connection",
        "password authentication failed",
      );
      assertEquals(error.code, "28P01");
      assertFalse(
        inspect(error, { depth: 20, showHidden: true }).includes("hunter2"),
      );
      // In a process of its own, which a socket that was left open would keep alive.
      const { stdout } = await runProgram(
        `await getConnection("${server.url.replace(`:${server.password}`, "")}")
         .select("SELECT 1").catch((error) => console.log(error.message));`,
        { env: { PGPASSWORD: "", PGPASSFILE: join(server.folder, "none") } },
      );
      assertMatch(stdout, /asks for a password/);
    }),
  { skip: noServers },
);

onEveryDatabase("a missing database is named", async (_, db) => {
  const conn = db.open({}, {
    connectionString: db.url.replace("mortise_test", "no"),
  });
  await assertKind(
    () => conn.select("SELECT 1"),
    "connection",
    "does not exist",
  );
}, postgres);

test("[postgres] a refused port is named to every caller", async () => {
  const port = await freePort();
  await using conn = getConnection({
    host: "127.0.0.1",
    port,
    user: "ada",
    max: 2,
  });
  const calls = Array.from(
    { length: 5 },
    () => () => conn.execute("DELETE FROM t"),
  );
  for (
    const error of await Promise.all(
      calls.map((call) => assertKind(call, "connection", `${port}`)),
    )
  ) {
    assertEquals(error.code, "ECONNREFUSED");
  }
});

test("[postgres] a server that never answers times out, or is cancelled", async () => {
  const server = createServer((socket) =>
    socket.on("error", () => {}).resume()
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const { port } = server.address();
    await using conn = getConnection({
      host: "127.0.0.1",
      port,
      user: "ada",
      connectionTimeoutMillis: 200,
    });
    await assertKind(() => conn.select("SELECT 1"), "connection", "timeout");
    const signal = AbortSignal.timeout(5);
    await assertKind(
      () => conn.select("SELECT 1", [], { signal }),
      "cancelled",
    );
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
});
