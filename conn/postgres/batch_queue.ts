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
/** How long a statement stays out of batches once it was too slow in one, in ms. */
const PAUSE = 10_000;

/** What the runs of a statement have shown, in ms. */
interface Speed {
  /** The time that a run is expected to take, without the trip to the server. */
  time: number;
  aloneUntil: number;
}

interface WaitingCall extends BatchCall {
  readonly speed: Speed;
  /** Gives up its own place in the line for a session. */
  readonly leaveLine: () => void;
}

/** Runs the statements of one server that are in no transaction. */
export class BatchQueue {
  readonly #pool: SessionPool;
  readonly #sessions: number;
  readonly #log: Log;
  #isEnabled: boolean;
  readonly #speeds = new WeakMap<Statement, Speed>();
  /** The quickest answer so far, which stands for the time of the trip. */
  #roundTrip = Infinity;
  readonly #waiting = new Set<WaitingCall>();
  /** How many calls are in batches now. */
  #running = 0;

  constructor(pool: SessionPool, settings: PostgresSettings, log: Log) {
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
    return new Promise((resolve, reject) => {
      const leaveLine = this.#pool.enqueue((session) => {
        this.#waiting.delete(call);
        this.#lead(call, session).catch(reject);
      });
      const call = { query, options, speed, resolve, reject, leaveLine };
      this.#waiting.add(call);
    });
  }

  async #runAlone(query: Query, options: RunOptions): Promise<Result> {
    const free = this.#pool.acquire(options.signal);
    const session = free instanceof Promise ? await free : free;
    try {
      return await this.#runOn(session, query, options);
    } finally {
      session.release();
    }
  }

  async #runOn(
    session: PostgresSession,
    query: Query,
    options: RunOptions,
  ): Promise<Result> {
    const start = performance.now();
    const result = await session.run(query, options);
    const end = performance.now();
    this.#roundTrip = Math.min(this.#roundTrip, end - start);
    const time = end - start - this.#roundTrip;
    let speed = this.#speeds.get(query.statement);
    if (!speed) {
      this.#speeds.set(query.statement, speed = { time, aloneUntil: 0 });
    }
    // A busy event loop can make a run look slow, but nothing makes it look quick.
    speed.time = Math.min(time, speed.time + time / 16);
    return result;
  }

  /** Runs `first`, whose turn for a session has come, with those that may join it. */
  async #lead(
    first: WaitingCall,
    taken: Promise<PostgresSession>,
  ): Promise<void> {
    const session = await taken;
    let calls: readonly WaitingCall[] = [first];
    try {
      if (this.#share > 1 && await this.#getReady(session)) {
        let batch = this.#gather(session, first);
        while (batch.size > 1) {
          calls = await this.#runTogether(session, batch);
          batch = this.#regather(session, calls);
          calls = [...batch.keys()];
        }
      }
      for (const { query, options, resolve, reject } of calls) {
        if (session.channel.lost) resolve(this.#runAlone(query, options));
        else await this.#runOn(session, query, options).then(resolve, reject);
      }
    } finally {
      session.release();
    }
  }

  /** How many calls a session should take, so that all sessions get about as many. */
  get #share(): number {
    const calls = 1 + this.#waiting.size + this.#running;
    return Math.min(Math.ceil(calls / this.#sessions), MOST_CALLS);
  }

  async #getReady(session: PostgresSession): Promise<boolean> {
    if (!this.#isEnabled || !session.channel.canSendSteps) return false;
    if (isReadyForBatches(session)) return true;
    if (await prepareForBatches(session)) return isReadyForBatches(session);
    this.#log.info("The server refuses batches, so each call is sent alone");
    return this.#isEnabled = false;
  }

  /** Takes `first`, and calls from the front of the queue that may go with it. */
  #gather(
    session: PostgresSession,
    first: WaitingCall,
  ): Map<WaitingCall, OwnRequest> {
    const batch = new Map<WaitingCall, OwnRequest>();
    if (!add(batch, session, first)) return batch;
    let left = this.#share - 1;
    let time = first.speed.time;
    for (const call of this.#waiting) {
      if (left-- === 0 || (time += call.speed.time) > BATCH_TIME) break;
      if (!add(batch, session, call)) continue;
      this.#waiting.delete(call);
      call.leaveLine();
    }
    return batch;
  }

  /** Keeps those of `calls` that can still go together. The others wait anew. */
  #regather(
    session: PostgresSession,
    calls: readonly WaitingCall[],
  ): Map<WaitingCall, OwnRequest> {
    const batch = new Map<WaitingCall, OwnRequest>();
    for (const call of calls) {
      if (session.isReusable && add(batch, session, call)) continue;
      call.resolve(this.#runAlone(call.query, call.options));
    }
    return batch;
  }

  /** Gives the calls that were not started, since one before them failed. */
  async #runTogether(
    session: PostgresSession,
    batch: ReadonlyMap<WaitingCall, OwnRequest>,
  ): Promise<readonly WaitingCall[]> {
    const start = performance.now();
    this.#running += batch.size;
    const { stopped, wasTooSlow, notStarted } = await runBatch(session, batch);
    this.#running -= batch.size;
    const time = Math.max(performance.now() - start - this.#roundTrip, 0);
    if (stopped) {
      if (wasTooSlow) stopped.speed.aloneUntil = performance.now() + PAUSE;
      stopped.resolve(this.#runAlone(stopped.query, stopped.options));
    } else if (notStarted.length === 0) {
      for (const { speed } of batch.keys()) speed.time = time / batch.size;
    }
    return notStarted;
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
  const request = isQuick(call.speed) &&
    session.requestInBatch(call.query, call.options);
  if (request) batch.set(call, request);
  return !!request;
}
