// The option `--watch`. It polls, since no event tells of a change in a database.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type Call, sqlRunner } from "../../conn/internal.ts";
import { listSqlTree } from "../files/read.ts";

/** The pause between two looks, in ms. */
const INTERVAL = 500;

/** A text that changes when the database's tables do. */
export async function schemaVersion(call: Call): Promise<string> {
  return (await sqlRunner(call)(call.dialect.schemaVersionSql)).join();
}

/** The paths of the SQL files in `folder` and its subfolders. */
export function sqlFilesIn(folder: string): string[] {
  return listSqlTree(folder).map((file) => join(folder, file));
}

/** Calls `run` now, and whenever `version`, the list of `files` or one of them has changed. */
export async function watch(
  files: () => readonly string[],
  run: () => void | Promise<void>,
  version?: () => unknown,
): Promise<never> {
  const look = async (): Promise<string> => {
    const stamps = files().map((file) => {
      const stats = existsSync(file) ? statSync(file) : undefined;
      return [file, stats?.mtimeMs, stats?.size];
    });
    return JSON.stringify([stamps, await version?.()]);
  };
  let seen: string | undefined;
  while (true) {
    // A failure counts as a state, so that `run` reports it once.
    const state = await look().catch((error) => `${error}`);
    try {
      if (state !== seen) await run();
    } catch (error) {
      console.error((error as Error).message);
    }
    seen = state;
    await setTimeout(INTERVAL);
  }
}
