// When a write on a synchronous engine waits for others, to share their commit.
// Such an engine runs a write within its call, so writes never queue by themselves.
//
// A write runs at once, unless the call before it was a write to the same database
// that cannot have led to it. That is so in two cases:
// - no promise job has run since. It then waits until the first one does;
// - it comes from another callback in the same turn of the event loop, as the
//   requests of a busy server do. It then waits until the turn ends.
//
// Any other call, on any SQLite database of the process, first has the waiting writes
// run, and so does the process's exit. So it makes no difference to them that a write
// has waited.
import process from "node:process";
import timers from "node:timers";

/** Fake timers replace these, and a turn that never ends would hold the writes. */
const [{ nextTick }, { setImmediate }] = [process, timers];
const RESOLVED = Promise.resolve();

/**
 * How many writes go unwatched after a turn in which none has waited, or only one.
 * To watch for the end of a turn takes a microsecond, and to wait in vain several.
 */
const UNWATCHED_WRITES = [15, 127];

/** What stands for one database here. */
export class Writer {
  /** How many of its writes have waited since the last watched turn. */
  waitingWrites = 0;
  unwatchedWrites = 0;
}

/** The database of the latest call, if that was a write. */
let writer: Writer | undefined;
/** What a further write of `writer` would wait for. */
let waitsFor: "job" | "turn" | undefined;
/** Runs the writes that wait. */
let runWaiting: (() => void) | undefined;
let watchesTick = false;
let watchesTurn = false;
let watchesExit = false;
let isExiting = false;

/** Whether a write to `database` should wait. If not, the caller runs it at once. */
export function shouldGather(database: Writer): boolean {
  if (writer === database && waitsFor && !isExiting) return true;
  endGathering();
  writer = database;
  waitsFor = "job";
  RESOLVED.then(afterJob);
  return false;
}

/** Has `run` called once the wait is over. */
export function afterGathering(run: () => void): void {
  runWaiting = run;
}

/** Runs the writes that wait. Call it before anything else is done to a database. */
export function endGathering(): void {
  if (writer === undefined) return;
  const run = runWaiting;
  writer = waitsFor = runWaiting = undefined;
  run?.();
}

/** Has waiting writes run when the process exits. Call it before there are any. */
export function gatherUntilExit(): void {
  if (watchesExit) return;
  watchesExit = true;
  const onExit = (): void => {
    isExiting = true;
    endGathering();
  };
  process.on("exit", onExit);
  // Deno emits that neither for `Deno.exit()` nor for an error that ends the process.
  const { addEventListener } = globalThis as Partial<EventTarget>;
  addEventListener?.("unload", onExit);
  addEventListener?.("error", endGathering);
  addEventListener?.("unhandledrejection", endGathering);
}

function afterJob(): void {
  if (waitsFor !== "job") return;
  const run = runWaiting;
  waitsFor = runWaiting = undefined;
  run?.();
  if (watchesTick || !writer) return;
  if (writer.unwatchedWrites > 0) return void writer.unwatchedWrites--;
  watchesTick = true;
  // From a promise job, nextTick comes after all the others.
  nextTick(afterTick);
}

function afterTick(): void {
  watchesTick = false;
  if (writer === undefined || waitsFor) return;
  waitsFor = "turn";
  if (!watchesTurn) setImmediate(afterTurn);
  watchesTurn = true;
}

function afterTurn(): void {
  watchesTurn = false;
  if (!writer) return;
  writer.unwatchedWrites = UNWATCHED_WRITES[writer.waitingWrites] ?? 0;
  writer.waitingWrites = 0;
  endGathering();
}
