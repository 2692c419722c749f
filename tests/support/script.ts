import { execFile } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { scriptCommand } from "./runtime.deno.ts";

/** Runs the script at a path or URL to its end, and gives what it printed. */
export async function runScript(script, { env, cwd } = {}) {
  const path = script instanceof URL ? fileURLToPath(script) : script;
  const [program, ...args] = scriptCommand(path);
  const { stdout } = await promisify(execFile)(program, args, {
    cwd,
    env: { ...process.env, ...env },
    timeout: 600_000,
  });
  return stdout;
}
