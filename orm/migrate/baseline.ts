// Recording files as applied without running them, for a database that has had them.
import type { Call } from "../../conn/internal.ts";
import { type Folder, type Migration, readFolder } from "./folder.ts";
import { readHistory, recordFinish, recordStart } from "./history.ts";
import { compareVersions, normalVersion } from "./layouts.ts";
import { BUSY, retryWhileBusy, tryLock } from "./lock.ts";
import type { OtherHistory, Outcome } from "./other_histories.ts";
import { normalKey, OTHER_HISTORIES, queryOf } from "./other_histories.ts";
import { type MigrationSession, withSession } from "./session.ts";
import { type MigrationStatus, statusesOf } from "./status.ts";

/** What another tool's table says of a folder. */
interface Source extends OtherHistory {
  readonly applied: readonly Migration[];
  /** The keys that it has as applied, and no file has. */
  readonly unknown: readonly string[];
  /** Why it cannot be taken over, if so. */
  readonly problem?: string;
}

/** What `baseline` has done. */
interface Baseline {
  readonly source: Source | undefined;
  readonly recorded: readonly Migration[];
  /** The states afterwards. */
  readonly statuses: readonly MigrationStatus[];
}

const GIVE_NUMBER =
  'name the last file that the database has had, as in "mortise baseline 12"';

/** Records the files up to version `upTo`, or else those in another tool's table. */
export async function baseline(
  call: Call,
  path: string,
  upTo: string | undefined,
): Promise<Baseline> {
  const folder = readFolder(path, call.dialect.name);
  const source = upTo === undefined
    ? await withSession(call, (db) => findSource(db, folder))
    : undefined;
  const files = source?.applied ?? filesUpTo(folder, normalVersion(upTo!));
  if (!files) {
    throw new Error(
      `Cannot record a baseline: no file in "${path}" has the number ${upTo}`,
    );
  }
  const result = await retryWhileBusy(
    call,
    () => withSession(call, (db) => record(db, folder, new Set(files))),
  );
  return { source, ...result };
}

/** The files up to the last one with `version`, if there is one. */
function filesUpTo(
  { names, migrations }: Folder,
  version: string,
): Migration[] | undefined {
  const last = names.findLastIndex((it) => it.version === version);
  if (last < 0) return undefined;
  const files = new Set(names.slice(0, last + 1).map((it) => it.file));
  return migrations.filter((it) => files.has(it.file));
}

/** Adds a row for each of `files` that has none, all in one transaction. */
async function record(
  db: MigrationSession,
  { migrations }: Folder,
  files: ReadonlySet<Migration>,
): Promise<Omit<Baseline, "source"> | typeof BUSY> {
  if (await tryLock(db) === BUSY) return BUSY;
  try {
    const before = statusesOf(migrations, await readHistory(db));
    const clash = before.find((it) => it.applied && it.problem);
    if (clash) throw new Error(`Cannot record a baseline: ${clash.problem}`);
    const recorded = before.filter((it) => !it.applied)
      .map((it) => it.migration!).filter((it) => files.has(it));
    for (const migration of recorded) {
      await recordStart(db, migration);
      await recordFinish(db, migration);
    }
    const statuses = statusesOf(migrations, await readHistory(db));
    await db.session.commit();
    return { recorded, statuses };
  } catch (error) {
    await db.session.rollback();
    throw error;
  }
}

/** The one table of another tool that speaks of this folder. */
async function findSource(
  db: MigrationSession,
  folder: Folder,
): Promise<Source> {
  const found: Source[] = [];
  for (const history of OTHER_HISTORIES) {
    if (found.some((it) => it.table === history.table)) continue;
    const rows = await db.runSql(queryOf(history)).catch((error) => {
      if (!db.call.dialect.isStaleTableError(error)) throw error;
    });
    if (rows) found.push(readSource(history, rows as Row[], folder));
  }
  const refuse = (why: string): never => {
    throw new Error(`Cannot record a baseline: ${why}`);
  };
  const list = (sources: Source[]): string =>
    sources.map((it) => `${it.table} (${it.tool})`).join(" and ");
  if (found.length === 0) {
    refuse(`found no history of another tool. Instead, ${GIVE_NUMBER}`);
  }
  const fitting = found.filter((it) => it.applied.length > 0 || it.problem);
  if (fitting.length === 0) {
    refuse(
      `no file of the folder is applied according to ${
        list(found)
      }. Check the folder, or ${GIVE_NUMBER}`,
    );
  }
  if (fitting.length > 1) {
    refuse(`${list(fitting)} each have a history. Instead, ${GIVE_NUMBER}`);
  }
  const [{ problem }] = fitting;
  return problem ? refuse(`${list(fitting)} ${problem}`) : fitting[0];
}

type Row = [key: string, outcome: Outcome];

function readSource(
  history: OtherHistory,
  rows: readonly Row[],
  folder: Folder,
): Source {
  const { keyOf = (it) => it.version } = history;
  const byKey = new Map<string, Migration[]>();
  for (const it of folder.migrations.filter((it) => !it.isRepeatable)) {
    byKey.set(keyOf(it), [...byKey.get(keyOf(it)) ?? [], it]);
  }
  const outcomes = new Map<string, Outcome>();
  for (const [key, outcome] of rows) {
    outcomes.set(normalKey(history, key), outcome);
  }
  const applied = new Set<Migration>();
  const unknown: string[] = [];
  let problem: string | undefined;
  for (const [key, outcome] of outcomes) {
    const files = byKey.get(key) ?? [];
    if (outcome === "failed") {
      problem =
        `has ${key} as failed or still running, so part of it may have taken effect. Settle that with ${history.tool}, or do so by hand and ${GIVE_NUMBER}`;
    } else if (
      outcome === "reached" && (files.length === 0 || rows.length > 1)
    ) {
      problem = `does not point to one file of the folder: it has ${[
        ...outcomes.keys(),
      ]}. Check the folder, or ${GIVE_NUMBER}`;
    } else if (files.length > 1) {
      problem = `has ${key}, which could be ${files[0].file} or ${
        files[1].file
      }. Instead, ${GIVE_NUMBER}`;
    } else if (outcome === "applied") {
      if (files.length > 0) applied.add(files[0]);
      else unknown.push(key);
    } else if (outcome !== "undone") {
      for (const [version, [file]] of byKey) {
        if (compareVersions(version, key) <= 0) applied.add(file);
      }
    }
  }
  return { ...history, applied: [...applied], unknown, problem };
}
