// A target that does not exist yet is built under another name beside it. So nobody
// ever sees part of it, whatever becomes of the process.
import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  openSync,
  renameSync,
  rmSync,
} from "node:fs";
import { dirname } from "node:path";
import { cannotCopy } from "../report.ts";

/** The endings of the files that SQLite keeps beside a database. */
const LOGS = ["-journal", "-wal", "-shm"];

/** The name under which to build the database `path`. */
export function partialName(path: string): string {
  return `${path}.partial-${randomBytes(4).toString("hex")}`;
}

/** Gives the finished and closed `partial` its real name, unless that is taken by now. */
export function publish(partial: string, path: string): void {
  const taken = cannotCopy(`another program has made "${path}" meanwhile`);
  if (existsSync(path)) throw taken;
  // SQLite would apply the logs of a deleted database to the new one.
  for (const log of LOGS) rmSync(path + log, { force: true });
  try {
    linkSync(partial, path);
  } catch (error) {
    if ((error as { code?: string }).code === "EEXIST") throw taken;
    // Some file systems have no links. A rename could replace a file, so it is second.
    renameSync(partial, path);
  }
  discard(partial);
  syncFolder(dirname(path));
}

/** Removes a partial file, if it is there. */
export function discard(partial: string): void {
  for (const suffix of ["", ...LOGS]) rmSync(partial + suffix, { force: true });
}

/** Makes a new name outlast a power cut. */
function syncFolder(folder: string): void {
  let handle: number | undefined;
  try {
    fsyncSync(handle = openSync(folder, "r"));
  } catch {
    // Windows cannot open a folder, and needs no such step.
  } finally {
    if (handle !== undefined) closeSync(handle);
  }
}
