// Writes that arrive together share a commit, and each ends as it would alone.
import { assert, assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers";
import { sql } from "../../../mod.ts";
import { countCommits } from "../../support/commits.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { engines } from "../../support/engines.ts";
import { recordEvents } from "../../support/events.ts";
import { watchLocks } from "../../support/locks.ts";
import { runProgram } from "../../support/programs.ts";
import {
  assertPendingUntil,
  collect,
  latch,
  nextTurn,
  outlast,
  whileHeld,
} from "../../support/waiting.ts";

const range = (length, from = 1) => Array.from({ length }, (_, i) => from + i);

/** What each of `calls` gave, or the kind of its error. */
function outcomes(calls) {
  return Promise.all(calls.map((it) => it.catch((error) => error.kind)));
}

/** Registers `fn` for each engine, with a table `t` whose columns are known. */
function withTable(title, fn, { settings, schema = "" } = {}) {
  onEveryDatabase(title, async (_, db) => {
    const conn = db.open({}, settings);
    await conn.execute(
      `CREATE TABLE t (id integer PRIMARY KEY, n int UNIQUE, pad blob); ${schema}`,
    );
    const model = conn.getModel("t");
    await model.count();
    const numbers = async (on = conn) =>
      (await on.select("SELECT n FROM t ORDER BY id")).map((it) => it.n);
    const add = (n, options) => model.insert({ n }, options);
    // Other settings give it a session of its own.
    const other = db.open({}, { ...settings, acquireTimeout: 20_000 });
    await numbers(other);
    await fn({ conn, db, model, add, numbers, other });
  }, { only: "sqlite" });
}

withTable("writes that arrive together share a commit", async (it) => {
  const commits = await countCommits(it.db, async () => {
    assertEquals(
      await Promise.all(range(200).map((n) => it.add(n))),
      range(200),
    );
  });
  assertEquals(commits, 2);
  assertEquals(await it.numbers(it.other), range(200));
});

withTable("more writes than one commit takes keep their order", async (it) => {
  const commits = await countCommits(it.db, async () => {
    assertEquals(
      await Promise.all(range(2500).map((n) => it.add(n))),
      range(2500),
    );
  });
  assertEquals(commits, 4);
});

withTable("each kind of write in a group has its own result", async (it) => {
  const { conn, model, add } = it;
  const commits = await countCommits(it.db, async () => {
    const results = await Promise.all([
      add(1),
      add(2),
      add(3),
      model.update({ n: sql`n + 10` }, {}),
      model.insert({ n: 4 }, { returning: ["n"] }),
      model.insert({ n: 4 }, { skipDuplicates: true }),
      conn.execute("UPDATE t SET n = 5 WHERE n = 4 RETURNING id"),
      conn.executeAndCount(sql`DELETE FROM t WHERE n = ${11}`),
      model.delete({ n: 99 }),
    ]);
    assertEquals(results, [1, 2, 3, 3, { n: 4 }, undefined, [{ id: 4 }], 1, 0]);
  });
  assertEquals(commits, 2);
  assertEquals(await it.numbers(), [12, 13, 5]);
});

withTable(
  "writes from the callbacks of one turn share a commit",
  async (it) => {
    const commits = await countCommits(it.db, () =>
      Promise.all(
        range(50).map((n) =>
          new Promise((done) => setImmediate(() => done(it.add(n))))
        ),
      ));
    assertEquals(commits, 2);
    assertEquals(await it.numbers(), range(50));
  },
);

withTable(
  "writes that wait for a transaction share the next commit",
  async (it) => {
    const commits = await countCommits(it.db, async () => {
      const [calls] = await whileHeld(
        it.conn,
        () => [Promise.all(range(20).map((n) => it.add(n)))],
      );
      await calls;
    });
    assertEquals(commits, 1);
  },
);

withTable(
  "after a quiet time, a busy turn soon shares a commit again",
  async (it) => {
    for (const n of range(3)) await it.add(n).then(nextTurn).then(nextTurn);
    const later = (n) =>
      new Promise((done) => setImmediate(() => done(it.add(n))));
    const commits = await countCommits(
      it.db,
      () => Promise.all(range(50, 4).map(later)),
    );
    assert(commits <= 17, `${commits}`);
  },
);

withTable("a lone write waits for nothing", async ({ db, add }) => {
  for (const n of range(5)) {
    let call;
    // `countCommits` looks again one promise job later.
    const commits = await countCommits(db, () => {
      call = add(n);
      return db.name === "sqlite3" ? call : undefined;
    });
    assertEquals([commits, await call], [1, n]);
    if (n > 2) await nextTurn().then(nextTurn);
  }
});

withTable("a write resolves only once it is committed", async (it) => {
  const seen = await Promise.all(
    range(20).map(async (n) => {
      await it.add(n);
      return (await it.numbers(it.other)).includes(n);
    }),
  );
  assertEquals(seen, range(20).map(() => true));
});

withTable(
  "calls keep their order around writes that nobody awaits",
  async (it) => {
    const { conn, model, add, numbers } = it;
    const calls = [add(1), add(2), add(3)];
    const first = numbers();
    calls.push(add(4), add(5));
    const second = conn.transaction(() => model.count());
    calls.push(add(6), add(7));
    const third = model.get(7);
    calls.push(model.delete({ n: 7 }), add(8));
    assertEquals(await first, [1, 2, 3]);
    assertEquals([await second, (await third).n], [5, 7]);
    assertEquals(await numbers(), [1, 2, 3, 4, 5, 6, 8]);
    await Promise.all(calls);
  },
);

withTable("another connection sees writes that nobody awaits", async (it) => {
  const calls = range(5).map((n) => it.add(n));
  // There they run on another thread, in no order with other connections' calls.
  if (it.db.name === "sqlite3") await Promise.all(calls);
  assertEquals(await it.numbers(it.other), range(5));
  await Promise.all(calls);
});

const ENDS = {
  "process.exit()": "process.exit()",
  "the runtime's own exit": "(globalThis.Deno ?? process).exit()",
  "an uncaught error": "throw new Error('The end')",
  "an unhandled rejection": "Promise.reject(new Error('The end'))",
};

for (const [name, end] of Object.entries(ENDS)) {
  withTable(
    `writes that nobody awaits are stored before ${name}`,
    async (it) => {
      // On sqlite3 they run on another thread, for which no exit waits.
      const wait = it.db.name === "sqlite3" ? "await Promise.all(calls);" : "";
      const { stderr } = await runProgram(`import process from "node:process";
      import { setImmediate } from "node:timers";
      const conn = getConnection(${JSON.stringify(it.db.config)});
      const add = (n) => conn.execute("INSERT INTO t (n) VALUES ($1)", [n]);
      await conn.select("SELECT 1");
      const calls = [];
      setImmediate(() => calls.push(add(1)));
      setImmediate(${
        wait && "async"
      } () => { calls.push(add(2), add(3)); ${wait} ${end}; });
    `).catch((error) => error);
      assertEquals(stderr.includes("The end"), end.includes("The end"));
      assertEquals(await it.numbers(), range(3));
    },
  );
}

withTable("writes in a handler of the exit are stored", async (it) => {
  await runProgram(`import process from "node:process";
    const conn = getConnection(${JSON.stringify(it.db.config)});
    const add = (n) => conn.execute("INSERT INTO t (n) VALUES ($1)", [n]);
    await add(1);
    process.on("exit", () => [add(2), add(3)]);
    process.exit();`);
  const stored = await it.numbers();
  // No exit waits for the thread of sqlite3.
  assertEquals(stored, range(it.db.name === "sqlite3" ? stored.length : 3));
});

withTable("close() waits for the writes of a group", async (it) => {
  const calls = range(10).map((n) => it.add(n));
  await it.conn.close();
  assertEquals(await it.numbers(it.other), range(10));
  assertEquals(await Promise.all(calls), range(10));
});

/** Each fails by itself, with this kind of error, and leaves these rows. */
const FAILURES = {
  "a duplicate": ["INSERT INTO t (n) VALUES (50), (2)", "unique"],
  "OR ROLLBACK": ["INSERT OR ROLLBACK INTO t (n) VALUES (50), (2)", "unique"],
  "OR FAIL": ["INSERT OR FAIL INTO t (n) VALUES (50), (2)", "unique", [50]],
  "RAISE(ROLLBACK)": ["INSERT INTO guarded VALUES (1)", "other"],
  // SQLite keeps no journal for this statement, and cannot undo it alone.
  "a key that is no number": [
    "INSERT OR IGNORE INTO t (id, n) VALUES (50, 50), ('x', 51)",
    "other",
  ],
  "a full database": ["INSERT INTO t (pad) VALUES (zeroblob(1e6))", "other"],
  "faulty SQL": ["INSERT INTO nowhere VALUES (1)", "other"],
};

for (const [name, [text, kind, kept = []]] of Object.entries(FAILURES)) {
  withTable(`${name} fails one write of a group, and no other`, async (it) => {
    const { conn, add } = it;
    const commits = await countCommits(it.db, async () => {
      const results = await outcomes([
        ...range(4).map((n) => add(n)),
        conn.execute(text),
        ...range(4, 5).map((n) => add(n)),
      ]);
      assertEquals(results, [...range(4), kind, ...range(4, 5 + kept.length)]);
    });
    assertEquals(commits, 3 + kept.length);
    assertEquals(await it.numbers(it.other), [
      ...range(4),
      ...kept,
      ...range(4, 5),
    ]);
  }, {
    settings: { pragmas: { max_page_count: 50 } },
    schema:
      `CREATE TABLE guarded (n int); CREATE TRIGGER refuse AFTER INSERT ON guarded
      BEGIN SELECT RAISE(ROLLBACK, 'refused'); END`,
  });
}

withTable("of equal inserts, only those fail that would alone", async (it) => {
  const given = [1, 2, 3, 2, 4, 5, 6, 6, 6, 7, 8, 1];
  assertEquals(
    await outcomes(given.map((n) => it.add(n))),
    [1, 2, 3, "unique", 4, 5, 6, "unique", "unique", 7, 8, "unique"],
  );
});

withTable("a row that a new trigger skips takes no other's key", async (it) => {
  await it.other.execute(`CREATE TRIGGER skip BEFORE INSERT ON t WHEN NEW.n = 3
    BEGIN SELECT RAISE(IGNORE); END`);
  const keys = await Promise.all(range(5).map((n) => it.add(n)));
  assertEquals(keys, [1, 2, undefined, 3, 4]);
});

const CHILD =
  "CREATE TABLE child (id int REFERENCES t DEFERRABLE INITIALLY DEFERRED)";

for (const maker of ["conn", "other"]) {
  withTable(
    `no later write mends a deferred key that ${maker} has made`,
    async (it) => {
      await Promise.all(range(3).map((n) => it.add(n)));
      await it[maker].execute(CHILD);
      await it.model.count();
      const child = (id) =>
        it.conn.executeAndCount(sql`INSERT INTO child VALUES (${id})`);
      assertEquals(
        await outcomes([it.add(4), it.add(5), child(6), it.add(6), child(6)]),
        [4, 5, "foreign_key", 6, 1],
      );
    },
  );
}

withTable("no later write mends a key of the same table", async ({ conn }) => {
  const nodes = conn.getModel("node");
  await nodes.count();
  const rows = [[1, null], [2, 1], [3, 4], [4, 1], [5, 1]];
  assertEquals(
    await outcomes(rows.map(([id, parent]) => nodes.insert({ id, parent }))),
    [1, 2, "foreign_key", 4, 5],
  );
}, {
  schema:
    "CREATE TABLE node (id integer PRIMARY KEY, parent int REFERENCES Node)",
});

withTable("last_insert_rowid() is that of the write before", async (it) => {
  const copy = "INSERT INTO t (n) VALUES (last_insert_rowid() + 100)";
  await outcomes([it.add(1), it.conn.execute(copy), it.add(3), it.add(1)]);
  assertEquals(await it.numbers(), [1, 101, 3]);
});

/** Each makes `UPDATE seen SET n = 1` store the latest rowid in `seen.id`. */
const ROWID_READERS = {
  "a trigger": `CREATE TRIGGER note AFTER UPDATE OF n ON seen
    BEGIN UPDATE seen SET id = last_insert_rowid(); END`,
  "a view": `CREATE VIEW latest AS SELECT "LAST_INSERT_ROWID" ( ) AS id;
    CREATE TRIGGER note AFTER UPDATE OF n ON seen
    BEGIN UPDATE seen SET id = (SELECT id FROM latest); END`,
  "a default": `CREATE TABLE latest (id int DEFAULT (last_insert_rowid()), n);
    CREATE TRIGGER note AFTER UPDATE OF n ON seen BEGIN
    INSERT INTO latest (n) VALUES (0); UPDATE seen SET id = (SELECT id FROM latest); END`,
};

for (const [name, schema] of Object.entries(ROWID_READERS)) {
  withTable(
    `${name} sees the last_insert_rowid() of the write before`,
    async ({ conn, add }) => {
      await outcomes([
        add(1),
        conn.execute("UPDATE seen SET n = 1"),
        add(2),
        add(3),
        add(1),
      ]);
      assertEquals(await conn.select("SELECT id FROM seen"), [{ id: 1 }]);
    },
    {
      schema:
        `CREATE TABLE seen (id int, n int); INSERT INTO seen VALUES (0, 0); ${schema}`,
    },
  );
}

withTable("a table or column called changes is no obstacle", async (it) => {
  const add = (n) =>
    it.conn.execute(sql`INSERT INTO changes (changes) VALUES (${n})`);
  assertEquals(
    await countCommits(it.db, () => Promise.all(range(5).map(add))),
    2,
  );
}, { schema: "CREATE TABLE changes (changes)" });

withTable(
  "no later write mends a key that another connection has added",
  async ({ add, other }) => {
    await Promise.all(range(5).map((n) => add(n)));
    await other.execute(
      "DROP TABLE t; CREATE TABLE t (id integer PRIMARY KEY, n int REFERENCES t)",
    );
    assertEquals(
      await outcomes([null, null, 4, null, null].map((n) => add(n))),
      [1, 2, "foreign_key", 3, 4],
    );
  },
);

const UNSHARED = {
  "with an attached file": ({ conn, db }) =>
    conn.execute(
      sql`ATTACH ${join(db.config.filename, "../other.db")} AS other`,
    ),
  "with a temporary table's deferred key": ({ conn }) =>
    conn.execute(CHILD.replace("TABLE", "TEMP TABLE")),
};

for (const [name, prepare] of Object.entries(UNSHARED)) {
  withTable(`writes share no commit ${name}`, async (it) => {
    const group = (from) =>
      countCommits(
        it.db,
        () => Promise.all(range(5, from).map((n) => it.add(n))),
      );
    assertEquals(await group(1), 2);
    await prepare(it);
    assertEquals([await group(6), await group(11)], [5, 5]);
  });
}

withTable(
  "writes share no commit without a journal",
  async ({ conn, db, add }) => {
    // Outside WAL mode, the file's header counts the commits.
    const commits = () => readFileSync(db.config.filename).readUInt32BE(24);
    const before = commits();
    await Promise.all(range(5).map((n) => add(n)));
    // A build of SQLite that is "defensive" keeps its journal.
    const { journal_mode: mode } = await conn.selectOne("PRAGMA journal_mode");
    assertEquals(commits() - before, mode === "off" ? 5 : 2);
  },
  { settings: { pragmas: { journal_mode: "off" } } },
);

onEveryDatabase("a user's function runs once for each write", async (_, db) => {
  const heard = [];
  const functions = { note: (n) => (heard.push(n), n) };
  const config = {
    filename: `${db.config.filename}2`,
    engine: "node:sqlite",
    functions,
  };
  const conn = db.open({}, config);
  await conn.execute("CREATE TABLE t (n int UNIQUE)");
  const given = [1, 2, 3, 1, 4];
  await outcomes(
    given.map((n) => conn.execute(sql`INSERT INTO t VALUES (note(${n}))`)),
  );
  assertEquals(heard, given);
}, {
  only: "sqlite",
  skip: !engines.some((it) => it.name === "node:sqlite" && !it.skip) &&
    "no node:sqlite",
});

withTable(
  "a reader's lock on the COMMIT fails no write that can wait",
  async (it) => {
    const [reading, done] = [latch(), latch()];
    const conn = it.db.open({}, {
      pragmas: { journal_mode: "delete" },
      busyTimeout: 20_000,
    });
    using locks = watchLocks(it.db);
    await conn.select("SELECT 1");
    const reader = it.other.transaction(async () => {
      await it.numbers(it.other);
      reading.open();
      await done.opened;
    }, { readOnly: true });
    await reading.opened;
    const stop = new AbortController();
    const add = (n, signal) =>
      conn.executeAndCount(sql`INSERT INTO t (n) VALUES (${n})`, { signal });
    // Behind this, all four are in one group.
    const held = conn.transaction(() => {}, { readOnly: true });
    const calls = [add(1), add(2), add(3, stop.signal), add(4)];
    await held;
    await assertPendingUntil(locks.untilBlocked(), ...calls);
    stop.abort();
    await assertKind(() => calls[2], "cancelled");
    done.open();
    await reader;
    assertEquals(await outcomes(calls), [1, 1, "cancelled", 1]);
    assertEquals(await it.numbers(), [1, 2, 4]);
  },
  { settings: { pragmas: { journal_mode: "delete" } } },
);

withTable("each write of a group waits for a lock by itself", async (it) => {
  const calls = () => outcomes(range(4).map((n) => it.add(n)));
  assertEquals(
    await whileHeld(it.other, calls),
    range(4).map(() => "conflict"),
  );
  assertEquals(await calls(), range(4));
}, { settings: { busyTimeout: 10 } });

withTable(
  "the queue moves while the writes of a group give up on a lock",
  async (it) => {
    await whileHeld(it.other, async () => {
      // Together they wait for longer than acquireTimeout.
      const writes = outcomes(range(30).map((n) => it.add(n)));
      assertEquals(await it.numbers(), []);
      assertEquals(await writes, range(30).map(() => "conflict"));
    });
  },
  { settings: { busyTimeout: 50, acquireTimeout: 900 } },
);

withTable("a signal cancels one write of a group", async ({ add, numbers }) => {
  const stop = new AbortController();
  const { signal } = new AbortController();
  const calls = [
    add(1),
    add(2, { signal: stop.signal }),
    add(3, { signal }),
    add(4, { signal: AbortSignal.abort() }),
    add(5),
  ];
  stop.abort();
  assertEquals(await outcomes(calls), [1, "cancelled", 2, "cancelled", 3]);
  assertEquals(await numbers(), [1, 3, 5]);
});

withTable("a signal at any moment leaves a true outcome", async (it) => {
  const kinds = new Set();
  for (let turns = 0; turns < 40; turns++) {
    const stop = new AbortController();
    const given = range(8, turns * 8);
    const calls = outcomes(
      given.map((n) =>
        it.conn.executeAndCount(sql`INSERT INTO t (n) VALUES (${n})`, {
          signal: n % 2 ? stop.signal : undefined,
        })
      ),
    );
    for (let i = 0; i < (turns < 39 ? turns ** 2 : 0); i++) await nextTurn();
    if (turns === 39) await calls;
    stop.abort();
    const results = await calls;
    const stored = await it.numbers();
    assertEquals(
      results,
      given.map((n) => stored.includes(n) ? 1 : n % 2 && "cancelled"),
    );
    kinds.add(results[7]);
  }
  assertEquals(kinds, new Set(["cancelled", 1]));
});

withTable("each waiting write has an acquireTimeout of its own", async (it) => {
  const [late] = await whileHeld(it.conn, async () => {
    const early = assertKind(() => it.add(1), "connection", "acquireTimeout");
    await outlast(300);
    const late = it.add(2);
    await early;
    return [late];
  });
  assertEquals(await late, 1);
}, { settings: { acquireTimeout: 900 } });

withTable("an open stream sees no write that is rolled back", async (it) => {
  await it.model.insertMany(range(1200).map((n) => ({ n })));
  const stream = it.conn.stream("SELECT id, n FROM t ORDER BY id");
  await stream.next();
  const failing = "INSERT OR ROLLBACK INTO t (n) VALUES (-1), (1)";
  const writes = outcomes([
    it.add(2001),
    it.add(2002),
    it.conn.execute(failing),
    it.add(2003),
  ]);
  const rows = await collect(stream);
  assertEquals(await writes, [1201, 1202, "unique", 1203]);
  assertEquals(
    rows.map((row) => row.n),
    [...range(1199, 2), 2001, 2002, 2003].slice(0, Math.max(1199, rows.length)),
  );
});

withTable(
  "each write has one event, which ends after its commit",
  async (it) => {
    const heard = await recordEvents(() =>
      outcomes([1, 2, 3, 2, 4, 5].map((n) => it.add(n)))
    );
    const ends = heard.filter(([name]) => name === "query:end");
    assertEquals(heard.length, 12);
    assertEquals(
      ends.map(([, event]) => event.rows ?? event.error.kind).sort(),
      [1, 1, 1, 1, 1, "unique"],
    );
    assert(
      ends.every(([, event]) =>
        !event.transaction && /VALUES \(\$1\)$/.test(event.sql)
      ),
    );
  },
);

withTable(
  "triggers, afterCommit and notifications happen once, in turn",
  async (it) => {
    const { conn, add, numbers, other } = it;
    const [told, seen] = [latch(), []];
    await conn.listen("news", () => told.open(numbers(other)));
    const watched = conn.getModel("t", {
      triggers: {
        afterInsert: (on) =>
          on.afterCommit(async () => seen.push(await numbers(other))),
      },
    });
    await outcomes([
      add(1),
      add(2),
      add(3),
      add(2),
      conn.notify("news"),
      watched.insert({ n: 4 }),
    ]);
    assertEquals((await told.opened).slice(0, 3), [1, 2, 3]);
    assertEquals(seen, [[1, 2, 3, 4]]);
    assertEquals(
      await conn.select("SELECT n FROM audit"),
      range(4).map((n) => ({ n })),
    );
  },
  {
    schema: `CREATE TABLE audit (n int); CREATE TRIGGER note BEFORE INSERT ON t
    BEGIN INSERT INTO audit VALUES (NEW.n); END`,
  },
);
