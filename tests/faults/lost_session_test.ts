// Sessions that end under a call: by the network, by the server, by a restart.
import { assert, assertEquals } from "@std/assert";
import { getConnection } from "../../mod.ts";
import { numbersTable } from "../support/numbers.ts";
import { assertKind, onEveryDatabase } from "../support/databases.ts";
import { recordEvents } from "../support/events.ts";
import { test } from "../support/harness.ts";
import { noServers, withServers } from "../support/servers.ts";
import { size } from "../support/stress.ts";
import { collect, eventually, latch, nextTurn } from "../support/waiting.ts";
import { withProxy } from "./proxy.ts";

const postgres = { only: "postgres" };
const END_OTHERS = `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
  WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND backend_type = 'client backend'`;

/** Registers `fn(conn, proxy, table)` for a pool of one behind a proxy. */
function behindProxy(title, fn) {
  onEveryDatabase(title, (_, db) =>
    withProxy(db.url, async (proxy) => {
      await using conn = db.open({}, { connectionString: proxy.url, max: 1 });
      await fn(conn, proxy, await numbersTable(conn));
    }), postgres);
}

for (const [side, kept] of [["reply", [1]], ["request", []]]) {
  behindProxy(
    `a COMMIT whose ${side} is lost is unknown, and not retried`,
    async (conn, proxy, { add, all }) => {
      let tries = 0;
      proxy.cut("COMMIT", side);
      const heard = await recordEvents(() =>
        assertKind(
          () => conn.transaction(() => add(++tries), { retries: 5 }),
          "unknown_outcome",
          "check",
        )
      );
      assertEquals(heard.at(-1)[1].outcome, "unknown");
      assertEquals([tries, await all()], [1, kept]);
    },
  );

  behindProxy(
    `a lone write whose ${side} is lost is unknown`,
    async (_, proxy, { add, all }) => {
      proxy.cut("INSERT", side);
      await assertKind(() => add(1), "unknown_outcome");
      await eventually(async () => (await all()).length === kept.length);
      assertEquals(await all(), kept);
    },
  );
}

behindProxy(
  "a session that is lost before COMMIT has written nothing",
  async (conn, proxy, { add, all }) => {
    for (const text of ["BEGIN", "INSERT", "SAVEPOINT", "RELEASE"]) {
      proxy.cut(text, "reply");
      const nested = () => conn.transaction(() => add(2)).catch(() => {});
      await assertKind(
        () => conn.transaction(() => add(1).then(nested)),
        "connection",
      );
      assertEquals(await all(), []);
    }
  },
);

behindProxy(
  "a lost ROLLBACK leaves the first error",
  async (conn, proxy, { add, all }) => {
    proxy.cut("ROLLBACK", "request");
    await assertKind(
      () => conn.transaction(() => add(1).then(() => add(1))),
      "unique",
    );
    assertEquals(await all(), []);
  },
);

behindProxy(
  "a lost read is a failure of the connection",
  async (conn, proxy, { all }) => {
    proxy.cut("SELECT x", "reply");
    await assertKind(() => all(), "connection");
    for (const text of ["DECLARE", "FETCH"]) {
      proxy.cut(text, "reply");
      await assertKind(
        () => collect(conn.stream("SELECT x FROM t")),
        "connection",
      );
    }
    assertEquals(await all(), []);
  },
);

onEveryDatabase(
  "a backend that ends while its transaction waits rejects it",
  async (admin, db) => {
    const conn = db.open({}, { max: 1 });
    const { add, all } = await numbersTable(conn);
    for (const afterwards of [() => {}, () => add(2)]) {
      await assertKind(() =>
        conn.transaction(async () => {
          await add(1);
          await admin.select(END_OTHERS);
          // The backend has exited, so its farewell is read before a later answer.
          await admin.select("SELECT 1");
          await nextTurn();
          await afterwards();
        }), "connection");
      assertEquals(await all(), []);
    }
  },
  postgres,
);

onEveryDatabase("an idle session that ends is replaced", async (admin, db) => {
  const lines = [];
  const conn = db.open({ log: { info: (text) => lines.push(text) } }, {
    max: 1,
  });
  const { add, all } = await numbersTable(conn);
  await admin.select(END_OTHERS);
  await eventually(() => lines.some((line) => line.includes("idle session")));
  await add(1);
  assertEquals(await all(), [1]);
}, postgres);

test(
  "[postgres] work goes on through ended backends, restarts and crashes",
  () =>
    withServers(1, async (server) => {
      await server.initialize(["fsync = off"]);
      await server.start();
      const max = 4;
      await using conn = getConnection({ connectionString: server.url, max });
      const { add, all } = await numbersTable(conn);
      // Each job writes x and -x, in one of three ways.
      const jobs = [
        (x) => conn.execute("INSERT INTO t VALUES ($1), ($2)", [x, -x]),
        (x) =>
          conn.transaction(() =>
            add(x).then(() => conn.transaction(() => add(-x)))
          ),
        (x) =>
          conn.transaction(async () => {
            for await (
              const row of conn.stream("SELECT $1::int AS x", [x])
            ) await add(row.x);
            await nextTurn();
            await add(-x);
          }),
      ];
      const outcomes = new Map();
      let [last, acknowledged, isOver] = [0, 0, false];
      const runJob = async (way = (last + 1) % 3) => {
        const x = ++last;
        const outcome = await jobs[way](x).then(
          () => "ok",
          (error) => error.kind ?? error,
        );
        outcomes.set(x, outcome);
        if (outcome === "ok") acknowledged++;
        return outcome === "ok";
      };
      const workers = Array.from({ length: 8 * max }, async (_, i) => {
        // Most only run lone statements, which then go in batches.
        const way = i < 2 * max ? undefined : 0;
        while (!isOver) {
          await eventually(() => isOver || runJob(way), "a job to succeed");
        }
      });
      const faults = [
        async () => {
          await using admin = getConnection(server.url);
          await admin.select(END_OTHERS);
        },
        () => server.stop("fast").then(() => server.start()),
        () => server.stop("immediate").then(() => server.start()),
      ];
      const resumed = () => {
        const goal = acknowledged + 200;
        return eventually(() => acknowledged >= goal, "work to resume");
      };
      try {
        for (let round = 0; round < size(3, 60); round++) {
          await resumed();
          await faults[round % 3]();
        }
        await resumed();
      } finally {
        isOver = true;
        await Promise.all(workers);
      }

      const stored = new Set(await all());
      const allowed = {
        ok: [true],
        connection: [false],
        unknown_outcome: [true, false],
      };
      for (const [x, outcome] of outcomes) {
        assert(allowed[outcome]?.includes(stored.has(x)), `${x}: ${outcome}`);
        assertEquals(stored.has(-x), stored.has(x));
      }
      assert(outcomes.size > acknowledged);
      // With a leaked session, these could not all be open at once.
      const { opened, open } = latch();
      let inside = 0;
      await Promise.all(
        Array.from({ length: max }, () =>
          conn.transaction(() => ++inside === max ? open() : opened)),
      );
      const busy = await conn.select(`SELECT FROM pg_stat_activity
      WHERE backend_type = 'client backend' AND state <> 'idle'`);
      assertEquals(busy.length, 1);
    }),
  { skip: noServers },
);
