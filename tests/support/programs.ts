// Runs code that uses Mortise in a process of its own.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inTempFolder } from "./harness.ts";
import { scriptCommand } from "./runtime.deno.ts";

/** The npm build gives the files another extension. */
const ENTRY = new URL(`../../mod${extname(import.meta.url)}`, import.meta.url);

/**
 * Runs the script at a path or URL, and gives `{ stdout, stderr }`. It rejects
 * unless the process ends well and by itself. `adapt` may change the command, and
 * `env` adds variables.
 */
export function runScript(script, options = {}) {
  const { env, cwd, timeout = 600_000, adapt = (command) => command } = options;
  const path = script instanceof URL ? fileURLToPath(script) : script;
  const [program, ...args] = adapt(scriptCommand(path));
  return promisify(execFile)(program, args, {
    cwd,
    timeout,
    env: { ...process.env, ...env },
  });
}

/** The same for a few lines of `source`, with `getConnection` in scope. */
export function runProgram(source, options) {
  return inTempFolder((folder) => {
    const path = join(folder, "program.mjs");
    writeFileSync(path, `import { getConnection } from "${ENTRY}";\n${source}`);
    return runScript(path, { timeout: 45_000, ...options });
  });
}
