// Which calls are sent together. While a session is free, each call has one to itself.
// Once calls wait, a session that comes free takes its share of the quick ones.
import type { Log } from "../base/log.ts";
import type { Result, RunOptions } from "../seam/driver.ts";
import type { Query, Statement } from "../sql/statement.ts";
import {
  type BatchCall,
  isReadyForBatches,
  prepareForBatches,
  runBatch,
} from "./batch.ts";
import type { PostgresSettings, SessionPool } from "./pool.ts";
import type { OwnRequest } from "./request.ts";
import type { PostgresSession } from "./session.ts";

/** The most calls in a batch, and so the most that one lost session can fail. */
const MOST_CALLS = 32;
/** The most time that a batch, and one statement in it, may be expected to take, in ms. */
const BATCH_TIME = 20;
const QUICK = 5;
/** What a batch may take even past its fair share, to spare requests. */
const SMALL_BATCH = { calls: 8, time: 2 };
/** How long a statement stays out of batches once it was too slow in one, in ms. */
const PAUSE = 10_000;

/** Finds `FOR SHARE` and `FOR KEY SHARE`, whose locks are committed as writes are. */
const LOCKS_ROWS = /\bSHARE\b/i;

/** What the runs of a statement have shown, in ms. */
interface Speed {
  /** The time that a run is expected to take, without the trip to the server. */
  time: number;
  aloneUntil: number;
}

/** A call in the line for a session. */
export interface WaitingCall extends BatchCall {
  readonly speed: Speed;
  /** Whether it has failed in a batch. */
  mustRunAlone: boolean;
  /** Gives up its own place in the line for a session. */
  leaveLine?: () => void;
}

/** Runs the statements of one server that are in no transaction. */
export class BatchQueue {
  readonly #pool: SessionPool<WaitingCall>;
  readonly #sessions: number;
  readonly #log: Log;
  #isEnabled: boolean;
  readonly #speeds = new WeakMap<Statement, Speed>();
  /** The quickest answer so far, which stands for the time of the trip. */
  #roundTrip = Infinity;
  /** How many calls are in line, and how many in batches. */
  #waiting = 0;
  #running = 0;

  constructor(
    pool: SessionPool<WaitingCall>,
    settings: PostgresSettings,
    log: Log,
  ) {
    this.#pool = pool;
    this.#sessions = settings.pool.max;
    this.#log = log;
    // With one session, calls run in the order in which they were made.
    this.#isEnabled = settings.batch && settings.prepare && this.#sessions > 1;
  }

  run(query: Query, options: RunOptions): Promise<Result> {
    // A request to cancel stops whatever the session is running when it arrives.
    const mayShare = this.#isEnabled && this.#pool.isFull && !options.signal &&
      !options.dropSignal && !options.beforeCommit;
    const speed = mayShare && this.#speeds.get(query.statement);
    if (!speed || !isQuick(speed)) return this.#runAlone(query, options);
    const { isReadOnly, text } = query.statement;
    return new Promise((resolve, reject) => {
      const call = {
        query,
        options,
        reads: isReadOnly && !LOCKS_ROWS.test(text),
        speed,
        resolve,
        reject,
        mustRunAlone: false,
        leaveLine: undefined,
      };
      this.#getInLine(call, false);
    });
  }

  #getInLine(call: WaitingCall, isNext: boolean): void {
    this.#waiting++;
    // Through a promise, so that a tracer finds this caller's async context.
    new Promise<PostgresSession>((resolve) => {
      call.leaveLine = this.#pool.enqueue(call, (session) => {
        this.#waiting--;
        resolve(session);
      }, isNext);
    }).then((session) => this.#takeTurn(call, session)).catch(call.reject);
  }

  /** Runs `query` on a session of its own, which is `held` if that is given, and frees it. */
  async #runAlone(
    query: Query,
    options: RunOptions,
    held?: PostgresSession,
  ): Promise<Result> {
    const free = held ?? this.#pool.acquire(options.signal);
    const session = free instanceof Promise ? await free : free;
    try {
      const start = performance.now();
      const result = await session.run(query, options);
      this.#noteRun(query, start);
      return result;
    } finally {
      session.release();
    }
  }

  #noteRun(query: Query, start: number): void {
    const end = performance.now();
    this.#roundTrip = Math.min(this.#roundTrip, end - start);
    const time = end - start - this.#roundTrip;
    let speed = this.#speeds.get(query.statement);
    if (!speed) {
      this.#speeds.set(query.statement, speed = { time, aloneUntil: 0 });
    }
    // A busy event loop can make a run look slow, but nothing makes it look quick.
    speed.time = Math.min(time, speed.time + time / 16);
  }

  /** Runs `first`, whose turn for a session has come, with those that may join it. */
  async #takeTurn(first: WaitingCall, session: PostgresSession): Promise<void> {
    const { query, options } = first;
    const batch = this.#waiting > 0 &&
      await this.#getReady(session) &&
      this.#gather(session, first);
    if (batch && batch.size > 1) {
      await this.#runTogether(session, batch).finally(() => session.release());
    } else if (session.channel.lost) {
      session.release();
      first.resolve(this.#runAlone(query, options));
    } else first.resolve(this.#runAlone(query, options, session));
  }

  /** How many calls a session should take, so that all sessions get about as many. */
  get #fairShare(): number {
    const calls = 1 + this.#waiting + this.#running;
    return Math.min(Math.ceil(calls / this.#sessions), MOST_CALLS);
  }

  async #getReady(session: PostgresSession): Promise<boolean> {
    if (!this.#isEnabled || !session.channel.canSendSteps) return false;
    if (isReadyForBatches(session)) return true;
    const obstacle = await prepareForBatches(session);
    if (!obstacle) return isReadyForBatches(session);
    if (this.#isEnabled) this.#log.info(`Not using batches: ${obstacle}`);
    return this.#isEnabled = false;
  }

  /** Takes `first`, and calls from the front of the queue that may go with it. */
  #gather(
    session: PostgresSession,
    first: WaitingCall,
  ): Map<WaitingCall, OwnRequest> {
    const batch = new Map<WaitingCall, OwnRequest>();
    if (!add(batch, session, first)) return batch;
    const share = this.#fairShare;
    let time = first.speed.time;
    for (const call of this.#pool.jobsInFront(2 * MOST_CALLS)) {
      // A read must not wait for a commit, which may wait for a disk or a standby.
      if (call.reads !== first.reads) continue;
      time += call.speed.time;
      const fits = batch.size < share
        ? time <= BATCH_TIME
        : batch.size < SMALL_BATCH.calls && time <= SMALL_BATCH.time;
      if (!fits) break;
      if (!add(batch, session, call)) continue;
      this.#waiting--;
      call.leaveLine!();
    }
    return batch;
  }

  async #runTogether(
    session: PostgresSession,
    batch: ReadonlyMap<WaitingCall, OwnRequest>,
  ): Promise<void> {
    const start = performance.now();
    this.#running += batch.size;
    const { failed, wasTooSlow, notStarted } = await runBatch(session, batch);
    this.#running -= batch.size;
    const end = performance.now();
    if (failed) {
      failed.mustRunAlone = true;
      if (wasTooSlow) failed.speed.aloneUntil = end + PAUSE;
      // Last, since it may keep its session for long.
      this.#putBack([...notStarted, failed]);
    } else if (notStarted.length > 0) this.#putBack(notStarted);
    else {
      const time = Math.max(end - start - this.#roundTrip, 0) / batch.size;
      for (const { speed } of batch.keys()) speed.time = time;
    }
  }

  /** Gives `calls` the next sessions, since they have waited for their turn already. */
  #putBack(calls: readonly WaitingCall[]): void {
    const inLine: WaitingCall[] = [];
    for (const call of calls) {
      if (this.#pool.isFull) inLine.unshift(call);
      else call.resolve(this.#runAlone(call.query, call.options));
    }
    for (const call of inLine) this.#getInLine(call, true);
  }
}

function isQuick(speed: Speed): boolean {
  if (speed.aloneUntil > 0 && performance.now() < speed.aloneUntil) {
    return false;
  }
  speed.aloneUntil = 0;
  return speed.time <= QUICK;
}

/** Adds `call` to `batch`, if it can be part of one on `session`. */
function add(
  batch: Map<WaitingCall, OwnRequest>,
  session: PostgresSession,
  call: WaitingCall,
): boolean {
  const request = !call.mustRunAlone && isQuick(call.speed) &&
    session.requestInBatch(call.query, call.options);
  if (!request || request.values!.some(isLarge)) return false;
  batch.set(call, request);
  return true;
}

/** Whether a value is so long that the others would wait for its transfer. */
function isLarge(value: unknown): boolean {
  return (typeof value === "string" || value instanceof Uint8Array) &&
    value.length > 16_384;
}
