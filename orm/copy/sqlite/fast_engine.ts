import process from "node:process";
import {
  type DatabaseConfig,
  loadEngine,
  readConfig,
} from "../../../conn/internal.ts";

/**
 * Gives an SQLite URL that names no engine `node:sqlite`, if this Node has it. That
 * copies faster than Node's default, `sqlite3`.
 *
 * It is only for the command, which has its process to itself. A program may have the
 * file open with `sqlite3` where Mortise cannot see it, such as in a worker, and a
 * second SQLite library would drop its locks.
 */
export async function withFastEngine(
  url: string,
): Promise<string | DatabaseConfig> {
  const { dialect, publicConfig } = readConfig(url).source;
  const mayChoose = dialect.name === "sqlite" && !publicConfig.engine;
  if (!mayChoose || process.versions.deno) return url;
  const engine = "node:sqlite";
  return await loadEngine(engine).then(
    () => ({ ...publicConfig, engine } as DatabaseConfig),
    () => url,
  );
}
