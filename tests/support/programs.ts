// Runs a few lines that use Mortise in a process of their own.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import process from "node:process";
import { inTempFolder } from "./harness.ts";
import { scriptCommand } from "./runtime.deno.ts";

/** The npm build gives the files another extension. */
const ENTRY = new URL(`../../mod${extname(import.meta.url)}`, import.meta.url);

/**
 * Runs `source` with `getConnection` in scope, and gives `{ stdout, stderr }`.
 * It rejects unless the process ends well and by itself. `adapt` may change the
 * command, and `env` adds variables.
 */
export function runProgram(source, { env, adapt = (command) => command } = {}) {
  return inTempFolder((folder) => {
    const path = join(folder, "program.mjs");
    writeFileSync(path, `import { getConnection } from "${ENTRY}";\n${source}`);
    const [program, ...args] = adapt(scriptCommand(path));
    const options = { env: { ...process.env, ...env }, timeout: 45_000 };
    return new Promise((resolve, reject) =>
      execFile(
        program,
        args,
        options,
        (error, stdout, stderr) =>
          error ? reject(error) : resolve({ stdout, stderr }),
      )
    );
  });
}
