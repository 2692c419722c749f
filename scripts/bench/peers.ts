// The libraries that Mortise is measured against. They are installed into
// .cache by bench.ts, and are no dependency of the package.
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";

/** Their types are not installed. */
// deno-lint-ignore no-explicit-any
export type Untyped = any;

/** Loads a package from the folder that the variable `name` holds. */
export function load(name: string, folder = "MORTISE_BENCH_PEERS"): Untyped {
  return createRequire(join(process.env[folder]!, "package.json"))(name);
}

/** A pool of ten. The test server's own date style is one that it cannot read. */
export function postgresJs(url: string): Untyped {
  const connection = { DateStyle: "ISO", TimeZone: "UTC" };
  return load("postgres").default(url, { max: 10, connection });
}
