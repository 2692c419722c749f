import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./sources.ts";

/** What is kept between runs. It can be deleted at any time. */
export const CACHE: string = join(ROOT, ".cache");

/** Writes a file, and the folders that lead to it. */
export function write(path: string, text: string): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
}

export function writeJson(path: string, value: unknown): void {
  write(path, `${JSON.stringify(value, null, 2)}\n`);
}

export function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true });
}

/** The files at any depth of `folder`, relative to it and with `/` between names. */
export function filesIn(folder: string): string[] {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory()
      ? filesIn(join(folder, entry.name)).map((it) => `${entry.name}/${it}`)
      : [entry.name]
  ).sort();
}

/** Runs `work` in a new folder inside `parent`, which no other run shares. */
export async function inScratchFolder<T>(
  parent: string,
  work: (folder: string) => T | Promise<T>,
): Promise<T> {
  fs.mkdirSync(parent, { recursive: true });
  const folder = fs.realpathSync(fs.mkdtempSync(join(parent, "mortise-")));
  const clean = (): void => remove(folder);
  // An interrupted run exits without reaching `finally`.
  addEventListener("unload", clean);
  try {
    return await work(folder);
  } finally {
    removeEventListener("unload", clean);
    clean();
  }
}
