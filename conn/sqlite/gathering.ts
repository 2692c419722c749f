// When a write on a synchronous engine waits for others, to share their commit.
// Such an engine runs a write within its call, so writes never queue by themselves.
//
// Three spans of time matter here, each within the next:
// - a job: code that runs without a break, up to the next promise callback;
// - a tick: one callback of the event loop, with all the jobs that it leads to;
// - a turn: one round of the event loop, with a tick for each timer or socket that is
//   ready. `setImmediate` marks its end.
//
// A write runs at once, unless the call before it was a write to the same database
// that cannot have led to it. That is so in two cases:
// - it comes from the same job. It then waits until the job ends;
// - it comes from a later tick of the same turn, as the requests of a busy server
//   do. It then waits until the turn ends.
//
// Any other call, on any SQLite database of the process, first has the waiting writes
// run, and so does the process's exit. So it makes no difference to them that a write
// has waited.
import process from "node:process";
import timers from "node:timers";

/** Fake timers replace these, and a turn that never ends would hold the writes. */
const [{ nextTick }, { setImmediate }] = [process, timers];
const RESOLVED = Promise.resolve();

// To watch for the end of a turn takes a microsecond, and to wait in vain several.
/** How many writes go unwatched after a turn in which no write has waited. */
const UNWATCHED_AFTER_NO_WAIT = 15;
/** The same after a turn in which one has waited, and no other has joined it. */
const UNWATCHED_AFTER_LONE_WAIT = 127;

/** The counts of one database, which also tell it from the others. */
export class WriteCounts {
  /** How many of its writes have waited since the last watched turn. */
  waited = 0;
  /** How many more may run before a turn is watched again. */
  unwatched = 0;
}

/** The database of the latest call, if that was a write. */
let lastWritten: WriteCounts | undefined;
/** What a further write of `lastWritten` would wait for. */
let waitsFor: "job" | "turn" | undefined;
/** Runs the writes that wait. */
let runWaiting: (() => void) | undefined;
let watchesTick = false;
let watchesTurn = false;
let watchesExit = false;
let isExiting = false;

/** Whether a write to `database` should wait. If not, the caller runs it at once. */
export function shouldGather(database: WriteCounts): boolean {
  if (lastWritten === database && waitsFor && !isExiting) return true;
  endGathering();
  lastWritten = database;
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
  if (lastWritten === undefined) return;
  const run = runWaiting;
  lastWritten = waitsFor = runWaiting = undefined;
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
  if (watchesTick || !lastWritten) return;
  if (lastWritten.unwatched > 0) return void lastWritten.unwatched--;
  watchesTick = true;
  // From a promise job, nextTick comes after all the others.
  nextTick(afterTick);
}

function afterTick(): void {
  watchesTick = false;
  if (lastWritten === undefined || waitsFor) return;
  waitsFor = "turn";
  if (!watchesTurn) setImmediate(afterTurn);
  watchesTurn = true;
}

function afterTurn(): void {
  watchesTurn = false;
  if (!lastWritten) return;
  if (lastWritten.waited === 0) lastWritten.unwatched = UNWATCHED_AFTER_NO_WAIT;
  else {lastWritten.unwatched = lastWritten.waited === 1
      ? UNWATCHED_AFTER_LONE_WAIT
      : 0;}
  lastWritten.waited = 0;
  endGathering();
}
