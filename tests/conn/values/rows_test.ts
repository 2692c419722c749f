import { assertEquals } from "@std/assert";
import { rowBuilder } from "../../../conn/values/rows.ts";
import { test } from "../../support/harness.ts";

test("rowBuilder() gives the same rows once it is compiled, whatever the names", () => {
  const names = [
    "__proto__",
    '"}); throw 1; ({"',
    "\\",
    "\u2028\n",
    "2",
    "",
    "a",
    "a",
    "${v}",
  ];
  const toRow = rowBuilder(names, [(it) => ({ it }), (it) => -it]);
  for (const values of [names.map((_, i) => i + 1), names.map(() => null)]) {
    const decoded = values[0] ? [{ it: 1 }, -2, ...values.slice(2)] : values;
    const expected = Object.fromEntries(
      names.map((name, i) => [name, decoded[i]]),
    );
    for (let i = 0; i < 300; i++) {
      const row = toRow(values);
      assertEquals(Object.entries(row), Object.entries(expected));
      assertEquals(Object.getPrototypeOf(row), Object.prototype);
    }
  }
});

test("rowBuilder() goes on where code cannot be made from strings", () => {
  const { Function } = globalThis;
  let refusals = 0;
  globalThis.Function = class {
    constructor() {
      refusals++;
      throw new EvalError("Code generation from strings disallowed");
    }
  };
  try {
    const toRow = rowBuilder(["forbidden"]);
    for (let i = 0; i < 300; i++) assertEquals(toRow([i]), { forbidden: i });
  } finally {
    globalThis.Function = Function;
  }
  assertEquals(refusals, 1);
});
