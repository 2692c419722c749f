// Printing, checking or saving generated modules. A failure is thrown.
import * as fs from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { decodeText } from "../files/text.ts";

export interface OutputOptions {
  readonly out?: string;
  readonly check?: boolean;
}

/** Prints `code`, or saves or checks it as `options` say. */
export function writeOutput(code: string, { out, check }: OutputOptions): void {
  if (out === undefined) return console.log(code.trimEnd());
  if (!save(code, out, check)) console.log(`${out} is up to date`);
}

/**
 * Saves or checks the code that each function of `outputs` gives for its path. A
 * failure stops no other file. A path with no function has lost its source, and
 * is removed if it has the `heading` of a generated file.
 */
export function writeOutputs(
  outputs: ReadonlyMap<string, (() => string) | undefined>,
  heading: string,
  check?: boolean,
): void {
  const failures = new Set<string>();
  let current = 0;
  for (const [out, generate] of outputs) {
    try {
      if (generate) current += save(generate(), out, check) ? 0 : 1;
      else if (textOf(out)?.includes(heading)) {
        if (check) throw staleError(out, "has lost its source");
        fs.rmSync(out);
        console.log(`Removed ${out}`);
      }
    } catch (error) {
      failures.add((error as Error).message);
    }
  }
  if (current > 0) {
    console.log(
      `${current} ${current > 1 ? "files are" : "file is"} up to date`,
    );
  }
  if (failures.size > 0) throw new Error([...failures].join("\n"));
}

/**
 * Gives whether `out` had to be written. The first line of `code` names its
 * command, and no file without that line is replaced.
 */
function save(code: string, out: string, check?: boolean): boolean {
  const exists = fs.existsSync(out);
  const [heading] = code.split("\n", 1);
  const [, command] = /`mortise (\w+)`/.exec(heading)!;
  if (exists ? !fs.statSync(out).isFile() : /[\\/]$/.test(out)) {
    throw new Error(`Cannot use ${out} for the ${command}: it is not a file`);
  }
  const old = exists ? textOf(out) : "";
  if (old === code) return false;
  if (check) throw staleError(out, exists ? "is stale" : "does not exist");
  if (old === undefined || (old.trim() !== "" && !old.includes(heading))) {
    throw new Error(
      `Cannot overwrite ${out}: "mortise ${command}" did not write it. Delete it, or name another file`,
    );
  }
  fs.mkdirSync(dirname(out), { recursive: true });
  replaceFile(exists ? fs.realpathSync(out) : out, code);
  console.log(`Wrote ${out}`);
  return true;
}

function staleError(out: string, problem: string): Error {
  return new Error(`${out} ${problem}. Run the same command without --check`);
}

/** In one step, so that a full disk leaves the old text, and no reader sees half. */
function replaceFile(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    fs.writeFileSync(draft, text);
    fs.renameSync(draft, path);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

/** `undefined` for a file that is no text, such as the database named by mistake. */
function textOf(file: string): string | undefined {
  const bytes = fs.readFileSync(file);
  try {
    return decodeText(bytes, file);
  } catch {
    return undefined;
  }
}
