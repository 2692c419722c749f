import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { register } from "./runtime.deno.ts";

/**
 * Registers a test. With a `skip` reason it does not run, and the runner's
 * summary, which reads the reason from the name, says why.
 */
export function test(name, fn, { skip } = {}) {
  const reason = skip && String(skip).split("\n")[0];
  register(reason ? `${name} (skipped: ${reason})` : name, fn, !!reason);
}

/** Runs `fn` with the path of an empty folder, and removes it afterwards. */
export async function inTempFolder(fn) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "mortise-")));
  try {
    return await fn(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
