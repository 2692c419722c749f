// Installs the peers into .cache, once, for the Node that will run them.
import { cpSync, existsSync, readdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { installed, sqlite3Package } from "../npm/tools.ts";

const PEERS = {
  "better-sqlite3": "12.11.1",
  "drizzle-orm": "0.45.4",
  "kysely": "0.29.10",
  "pg": "8.23.1",
  "postgres": "4.3.0",
};

/** Gives the variables that lead peers.ts to the packages. */
export async function installPeers(
  node: string,
): Promise<Record<string, string>> {
  // npm's `node` package keeps the headers in that of the platform.
  const platforms = join(dirname(dirname(node)), "node_modules");
  const headers = readdirSync(platforms).map((name) => join(platforms, name))
    .find((folder) => existsSync(join(folder, "include")));
  const peers = await installed(
    "peers",
    PEERS,
    () =>
      Promise.resolve<Record<string, string>>(
        headers
          ? {
            npm_config_build_from_source: "true",
            npm_config_nodedir: headers,
          }
          : {},
      ),
  );

  // It gets the same sqlite3 as Mortise, but a copy, since both patch it.
  const modules = dirname(await sqlite3Package());
  const original = await installed(
    "sqlite3po",
    { sqlite3po: "1.6.1" },
    () => Promise.resolve({ npm_config_ignore_scripts: "true" }),
  );
  const own = join(original, "node_modules/sqlite3po/node_modules");
  rmSync(own, { recursive: true, force: true });
  for (const name of ["sqlite3", "bindings", "file-uri-to-path"]) {
    cpSync(join(modules, name), join(own, name), { recursive: true });
  }
  return {
    MORTISE_BENCH_PEERS: peers,
    MORTISE_BENCH_SQLITE3: dirname(modules),
    MORTISE_BENCH_SQLITE3PO: original,
  };
}
