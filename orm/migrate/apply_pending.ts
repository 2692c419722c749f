// Applying the pending files in order, taking turns with other processes.
import type { Call, SharedDatabase } from "../../conn/internal.ts";
import { Semaphore } from "../../conn/internal.ts";
import { applyFile } from "./apply_file.ts";
import { type Folder, type Migration, readFolder } from "./folder.ts";
import { readHistory } from "./history.ts";
import { BUSY, busyOnConflict, retryWhileBusy, tryLock } from "./lock.ts";
import { readScript, type Script } from "./script.ts";
import { type MigrationSession, withSession } from "./session.ts";
import { type MigrationStatus, statusesOf } from "./status.ts";

/** A migration that a call of `migrate` has applied. */
export interface AppliedMigration {
  /**
   * The number that its file's name starts with. It is negative for another tool's
   * file that has no whole number of its own, such as `V1.2__orders.sql`.
   */
  number: number;
  /** The path of its file inside the folder. */
  file: string;
  /** How long it ran, in ms, without any wait for another process. */
  duration: number;
}

/** Calls in one process queue here, where no `acquireTimeout` ends their wait. */
const queues = new WeakMap<SharedDatabase, Semaphore>();

/** Applies what is pending in `folder`, and prints a line as each file commits. */
export async function applyPending(
  call: Call,
  folder: string,
  print: (line: string) => void,
  outOfOrder = false,
): Promise<AppliedMigration[]> {
  const { database } = call;
  const run = new MigrationRun(
    call,
    readFolder(folder, call.dialect.name),
    outOfOrder,
  );
  const queue = queues.get(database) ?? new Semaphore(1);
  queues.set(database, queue);
  await queue.acquire(call.signal);
  try {
    const applied: AppliedMigration[] = [];
    for (let it; (it = await run.applyNext()); applied.push(it)) {
      print(`Applied ${it.file} in ${Math.round(it.duration)} ms`);
    }
    return applied;
  } finally {
    // Another process may have been the one to change the tables.
    database.schemaChanged();
    queue.release();
  }
}

/**
 * Applies a folder's files one by one. The history is read again for each file, without
 * the rows that were already found to match their files.
 */
class MigrationRun {
  readonly #scripts = new Map<Migration, Script>();
  /** The files from the first one that was not yet seen to be applied. */
  #unchecked: readonly Migration[];
  /** The numbers of the applied files before those. */
  readonly #checked = new Set<number>();
  /** The history's rows from 0 up to this number are all checked, and not read again. */
  #checkedUpTo = -1;

  constructor(
    readonly call: Call,
    readonly folder: Folder,
    readonly outOfOrder: boolean,
  ) {
    this.#unchecked = folder.migrations;
  }

  /** Applies the first pending migration, if there is one. */
  applyNext(): Promise<AppliedMigration | undefined> {
    return retryWhileBusy(this.call, async () => {
      // Without the lock: most starts find nothing to do, and need not write.
      const seen = await busyOnConflict(
        withSession(this.call, (db) => this.#read(db)),
      );
      if (seen === BUSY) return BUSY;
      // A file without a transaction that has started may be running elsewhere, or
      // have crashed. Only under the lock can the two be told apart.
      const hasUnfinished = seen!.some(isUnfinished);
      const script = hasUnfinished ? undefined : this.#firstPending(seen!);
      if (!script && !hasUnfinished) return undefined;
      return await withSession(this.call, (db) => this.#tryFile(db, script));
    });
  }

  /**
   * Applies `script` if, under the lock, it is still the first pending one. Without
   * a script it only checks the history. BUSY makes the caller look again.
   */
  async #tryFile(
    db: MigrationSession,
    script: Script | undefined,
  ): Promise<AppliedMigration | typeof BUSY> {
    const { session, migrator } = db;
    let isCommitted = false;
    try {
      const statements = script?.steps.map((it) => it.statement) ?? [];
      const checksKeys = script?.checksForeignKeys ?? true;
      const settingUp = migrator.setUpSession?.(statements, checksKeys);
      if (await busyOnConflict(settingUp) === BUSY) return BUSY;
      if (await tryLock(db) === BUSY) return BUSY;
      const statuses = await this.#read(db);
      if (statuses.some(isUnfinished) && await migrator.isFileRunning()) {
        return BUSY;
      }
      if (this.#firstPending(statuses) !== script || !script) return BUSY;
      const started = performance.now();
      const relock = () => retryWhileBusy(this.call, () => tryLock(db));
      isCommitted = await applyFile(db, script, relock);
      if (!isCommitted) return BUSY;
      const { number, file } = script.migration;
      return { number, file, duration: performance.now() - started };
    } finally {
      if (!isCommitted) await session.rollback();
      await migrator.restoreSession?.();
    }
  }

  /** The states of the unchecked files. Those applied at the front become checked. */
  async #read(db: MigrationSession): Promise<MigrationStatus[]> {
    const history = await readHistory(db, this.#checkedUpTo);
    const statuses = statusesOf(
      this.#unchecked,
      history.filter((it) => !this.#checked.has(it.number)),
    );
    const open = statuses.findIndex((it) => it.state !== "applied");
    const done = open < 0 ? statuses : statuses.slice(0, open);
    this.#unchecked = this.#unchecked.slice(done.length);
    for (const { number } of done) this.#checked.add(number);
    // Another tool's files need not run in the order of their numbers.
    const lowestOpen = statuses.slice(done.length).reduce(
      (low, { number }) => number < 0 ? low : Math.min(low, number),
      Infinity,
    );
    for (const { number } of done) {
      if (number < lowestOpen && number > this.#checkedUpTo) {
        this.#checkedUpTo = number;
      }
    }
    return statuses;
  }

  /** Throws if the history or any pending file has a problem, before one is applied. */
  #firstPending(statuses: readonly MigrationStatus[]): Script | undefined {
    const isPending = ({ state }: MigrationStatus): boolean =>
      state === "pending" || this.outOfOrder && state === "out of order";
    const problems = statuses.flatMap((it) =>
      isPending(it) ? [] : it.problem ?? []
    );
    if (problems.length > 0) {
      const gap = problems.length > 1 ? "\n" : " ";
      throw new Error(`Cannot migrate:${gap}${problems.join("\n")}`);
    }
    const pending = statuses.filter(isPending).map((it) => it.migration!);
    if (pending.length > 0 && this.#scripts.size === 0) {
      for (const warning of this.folder.warnings) this.call.log.warn(warning);
    }
    for (const it of pending.filter((it) => !this.#scripts.has(it))) {
      this.#scripts.set(it, readScript(it, this.call.dialect.syntax));
    }
    return this.#scripts.get(pending[0]);
  }
}

function isUnfinished({ state }: MigrationStatus): boolean {
  return state === "unfinished";
}
