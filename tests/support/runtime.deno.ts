// What the suite needs from Deno. The npm build swaps in runtime.node.ts.

export const runtime = "deno";

/** The SQLite engines that this runtime can have, first choice first. */
export const engineNames = ["@db/sqlite", "node:sqlite"];

export function register(name, fn, ignore) {
  Deno.test({ name, fn, ignore });
}

/** The program and arguments that run a script with every permission. */
export function scriptCommand(path) {
  const config = new URL("../../deno.json", import.meta.url);
  return [
    Deno.execPath(),
    "run",
    "--allow-all",
    "--quiet",
    `--config=${Deno.env.get("MORTISE_TEST_CONFIG") ?? config.pathname}`,
    path,
  ];
}
