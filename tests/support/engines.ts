import process from "node:process";
import { loadEngine } from "../../conn/sqlite/engines/load.ts";
import { engineNames } from "./runtime.deno.ts";
import { test } from "./harness.ts";

/** Names, separated by commas, of what may not be skipped on this machine. */
const required = process.env.MORTISE_TEST_REQUIRE?.split(",") ?? [];

/** Gives `reason` for skipping the tests that need `name`, if they may be. */
export function skipping(name, reason) {
  if (reason && required.includes(name)) {
    throw new Error(`MORTISE_TEST_REQUIRE names ${name}, but: ${reason}`);
  }
  return reason;
}

/** Every SQLite engine of this runtime: `{ name, engine }` or `{ name, skip }`. */
export const engines = await Promise.all(
  engineNames.map((name) =>
    loadEngine(name).then(
      ({ engine }) => ({ name, engine }),
      (error) => ({ name, skip: skipping(name, error.message.split(". ")[0]) }),
    )
  ),
);

/** Registers a test for each SQLite engine, which `fn` is given. */
export function onEveryEngine(title, fn) {
  for (const { name, engine, skip } of engines) {
    test(`[${name}] ${title}`, () => fn(engine), { skip });
  }
}
