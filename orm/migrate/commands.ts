// What `mortise migrate`, `status` and `baseline` do and print. A failure is thrown.
import { type Call, isKind, parseTimestamp } from "../../conn/internal.ts";
import { applyPending } from "./apply_pending.ts";
import { baseline } from "./baseline.ts";
import { readFolder } from "./folder.ts";
import { readHistory } from "./history.ts";
import { readScript } from "./script.ts";
import { withSession } from "./session.ts";
import { statusesOf } from "./status.ts";

export async function migrateCommand(
  call: Call,
  folder: string,
  outOfOrder?: boolean,
): Promise<void> {
  const applied = await applyPending(call, folder, console.log, outOfOrder);
  if (applied.length > 0) return;
  // `applyPending` warns only if it has work, so that a program starts quietly.
  const { warnings } = readFolder(folder, call.dialect.name);
  for (const warning of warnings) call.log.warn(warning);
  console.log("Nothing to apply");
}

export async function statusCommand(call: Call, folder: string): Promise<void> {
  const { migrations, warnings } = readFolder(folder, call.dialect.name);
  const history = await withSession(call, readHistory).catch((error) => {
    if (!isMissingFile(error)) throw error;
    console.error('The database does not exist yet: "migrate" will create it');
    return [];
  });
  const statuses = statusesOf(migrations, history);
  for (const warning of warnings) call.log.warn(warning);
  if (statuses.length === 0) console.log(`No migrations in "${folder}"`);
  for (const { state, file, applied } of statuses) {
    const when = applied?.finishedAt ? `  ${showTime(applied.finishedAt)}` : "";
    console.log(`${state.padEnd(12)}  ${file}${when}`);
  }
  const problems = statuses.flatMap(({ state, problem }) =>
    // Only the lock could tell running from interrupted, and taking it is a write.
    state === "unfinished"
      ? `Unless it is running now, ${problem}`
      : problem ?? []
  );
  if (problems.length > 0) throw new Error(problems.join("\n"));
  for (const { state, migration } of statuses) {
    if (state === "pending") readScript(migration!, call.dialect.syntax);
  }
}

/** Whether a SQLite file could not be opened only because it is not there. */
function isMissingFile(error: Error): boolean {
  return isKind(error, "connection") &&
    error.message.includes(": the file does not exist");
}

/** Refuses a baseline for a SQLite file that is not there. `call` must be read-only. */
export async function checkExists(call: Call): Promise<void> {
  await withSession(call, readHistory).catch((cause) => {
    if (!isMissingFile(cause)) throw cause;
    throw new Error(
      'Cannot record a baseline: the database does not exist. Check its path, or let "migrate" create it',
      { cause },
    );
  });
}

export async function baselineCommand(
  call: Call,
  folder: string,
  upTo: string | undefined,
): Promise<void> {
  const { source, recorded, statuses } = await baseline(call, folder, upTo);
  if (source) {
    console.log(`Read the history of ${source.tool} in ${source.table}`);
    for (const entry of source.unknown) {
      console.log(`Passed over ${entry}, which has no SQL file in "${folder}"`);
    }
  }
  for (const { file } of recorded) console.log(`Recorded ${file} as applied`);
  if (recorded.length === 0) console.log("Nothing to record");
  for (const { state, file } of statuses) {
    if (state === "pending") console.log(`Left ${file} for "migrate"`);
    else if (state === "out of order") {
      console.log(
        `Left ${file} for "migrate --out-of-order": it was not applied, though a later file was`,
      );
    }
  }
}

function showTime(stored: Date | string): string {
  const date = stored instanceof Date ? stored : parseTimestamp(`${stored}`);
  return date?.toISOString().replace(/\.\d+/, "") ?? `${stored}`;
}
