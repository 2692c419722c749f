// Fails each statement of a shared commit on SQLite in turn. SQLite has no session
// to lose: what comes nearest is an error after which the transaction is gone.
import { assert, assertEquals } from "@std/assert";
import {
  EngineError,
  queryOnce,
  RESULT_CODES,
} from "../../conn/sqlite/engines/engine.ts";
import { then } from "../../conn/base/awaitable.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { engines } from "../support/engines.ts";

/** Has `around(sql, run, handle)` run each statement of the databases opened meanwhile. */
function intercept({ name }, around) {
  const { engine } = engines.find((it) => it.name === name);
  const { open } = engine;
  // Wrappers, since an adapter may call its own methods and needs them as they are.
  const wrap = (handle) => ({
    close: () => handle.close(),
    prepare: (sql) =>
      then(handle.prepare(sql), (prepared) => {
        const via = (method) => (values) =>
          around(sql, () => prepared[method](values), handle);
        return {
          run: via("run"),
          insert: via("insert"),
          all: via("all"),
          columns: () => prepared.columns(),
          finalize: () => prepared.finalize(),
        };
      }),
  });
  engine.open = (...args) => then(open(...args), wrap);
  return { [Symbol.dispose]: () => void (engine.open = open) };
}

const fault = (code) => new EngineError(RESULT_CODES.indexOf(code), "A fault");

/** What happens in place of a statement. Only a failing disk may hide an outcome. */
const FAULTS = {
  "a lock": () => Promise.reject(fault("BUSY")),
  "a full disk that rolls back": async (_sql, _run, handle) => {
    await queryOnce(handle, "ROLLBACK").catch(() => {});
    throw fault("FULL");
  },
  "a disk that fails after the commit": async (sql, run) => {
    const result = await run();
    if (sql === "COMMIT") throw fault("IOERR");
    return result;
  },
};

for (const [name, strike] of Object.entries(FAULTS)) {
  onEveryDatabase(
    `any statement of a shared commit may meet ${name}`,
    async (_, db) => {
      let countdown = 0;
      using _faults = intercept(
        db,
        (sql, run, handle) =>
          sql !== "ROLLBACK" && --countdown === 0
            ? strike(sql, run, handle)
            : run(),
      );
      const conn = db.open();
      await conn.execute("CREATE TABLE t (id integer PRIMARY KEY, n int)");
      const model = conn.getModel("t");
      const failures = [];
      for (let nth = 1; countdown <= 0; nth++) {
        await model.delete({});
        const given = [1, 2, 3, 4, 5, 6];
        // Behind this, all are in one group.
        const held = conn.transaction(() => void (countdown = nth + 1));
        const results = await Promise.all(
          given.map((n) =>
            (n === 3
              ? conn.execute("INSERT INTO t (n) VALUES (3)")
              : model.insert({ n }))
              .then(() => n, (error) => error.kind)
          ),
        );
        await held;
        const left = countdown;
        countdown = 0;
        const stored = (await model.read({}, { sortby: "id" })).map((row) =>
          row.n
        );
        assertEquals(stored, given, `at statement ${nth}`);
        failures.push(...results.filter((it, i) => it !== given[i]));
        countdown = left;
        assert(left <= 0 || nth > 5);
      }
      const isHidden = name.endsWith("commit");
      assertEquals(failures, isHidden ? Array(6).fill("unknown_outcome") : []);
    },
    { only: "sqlite" },
  );
}
