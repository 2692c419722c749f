import { EventEmitter } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { popCallback } from "../arguments.ts";
import { MISUSE } from "../constants.ts";
import { sqliteError } from "../errors.ts";
import type { Row } from "../types.ts";
import {
  type Reply,
  report,
  reportFailedStart,
  toError,
  toReply,
} from "./callbacks.ts";
import { Query } from "./query.ts";
import { Runner } from "./runner.ts";
import type { Job } from "./scheduler.ts";
import type { Session } from "./session.ts";
import { toValues } from "./values.ts";

/** The session of each `Database`. */
export const sessions: WeakMap<object, Session> = new WeakMap();

/** How long `each` may keep the event loop, in milliseconds. */
const SLICE = 10;

/** sqlite3's `Statement`. The types, with their docs, are in `../types.ts`. */
export class Statement extends EventEmitter {
  declare readonly sql: string;
  declare lastID: unknown;
  declare changes: unknown;
  readonly #db: EventEmitter;
  readonly #session: Session;
  readonly #query: Query;
  /** The calls made while the database had not admitted the statement. */
  #held: Job[] | undefined = [];
  #awaited = false;
  /** An error is why it was never prepared. */
  #runner: Runner | Error | "finalized" | undefined;

  constructor(db: EventEmitter, sql: string, callback?: unknown) {
    super();
    const session = sessions.get(db);
    if (!session) throw new TypeError("Database object expected");
    if (typeof sql !== "string") throw new TypeError("SQL query expected");
    const reply = toReply(this, callback);
    Object.defineProperty(this, "sql", { value: sql });
    this.#db = db;
    this.#session = session;
    this.#query = Query.first(sql);
    session.scheduler.request({
      exclusive: false,
      start: () => this.#release(() => this.#prepare(reply)),
      refuse: (error, alreadyReported) =>
        this.#release(() => {
          this.#runner = error;
          if (alreadyReported) reply?.(error);
          else reportFailedStart(db, reply, error, this.#awaited);
        }),
    });
  }

  bind(...args: unknown[]): this {
    return this.#call(args, () => Promise.resolve([]));
  }

  reset(callback?: unknown): this {
    const reply = toReply(this, callback);
    return this.#enqueue(reply, async (runner) => {
      await runner.reset();
      return [];
    });
  }

  run(...args: unknown[]): this {
    return this.#call(args, async (runner, hasCallback) => {
      await runner.run();
      if (hasCallback) {
        [this.lastID, this.changes] = await this.#session.counters();
      }
      return [];
    });
  }

  get(...args: unknown[]): this {
    return this.#call(args, async (runner) => {
      const row = await runner.next();
      return row ? [row] : [];
    });
  }

  all(...args: unknown[]): this {
    return this.#call(args, async (runner) => [await runner.all()]);
  }

  map(...args: unknown[]): this {
    return this.#call(args, async (runner) => [byKey(await runner.all())]);
  }

  each(...args: unknown[]): this {
    const last = toReply(this, popCallback(args));
    const beforeLast = toReply(this, popCallback(args));
    const [onRow, complete] = beforeLast ? [beforeLast, last] : [last];
    const values = toValues(this.#query, args);
    let count: number | undefined;
    const finish: Reply = (error) => {
      // As in sqlite3, the row callback hears of any failure after the prepare.
      if (error && (count !== undefined || !complete)) onRow!(error);
      complete?.(error, count);
    };
    return this.#enqueue(last && finish, async (runner) => {
      count = 0;
      await runner.bind(values);
      await runner.reset();
      let pauseAt = performance.now() + SLICE;
      for (let row; (row = await runner.next()); count++) {
        onRow?.(null, row);
        if (performance.now() > pauseAt) {
          await nextTurn();
          pauseAt = performance.now() + SLICE;
        }
        this.#session.assertNotInterrupted();
      }
      return [];
    });
  }

  finalize(callback?: unknown): EventEmitter {
    const reply = toReply(this, callback);
    this.#add(async () => {
      const runner = this.#runner;
      if (runner === "finalized") return report(this, reply, finalized());
      if (runner instanceof Runner) {
        this.#runner = "finalized";
        if (this.#query.text !== "") this.#session.liveStatements--;
        // Its only failures repeat that of a step, which has been reported.
        await runner.finalize().catch(() => {});
      }
      reply?.();
    });
    return this.#db;
  }

  #release(first: Job): void {
    const jobs = [first, ...this.#held!];
    this.#held = undefined;
    for (const job of jobs) this.#add(job);
  }

  #add(job: Job): void {
    if (this.#held) this.#held.push(job);
    else this.#session.scheduler.add(job);
  }

  async #prepare(reply: Reply | undefined): Promise<void> {
    this.#session.resume();
    try {
      this.#runner = await Runner.prepare(this.#session, this.#query);
    } catch (thrown) {
      this.#runner = toError(thrown);
      return reportFailedStart(this, reply, this.#runner, this.#awaited);
    }
    // SQLite makes no statement of an empty text, so that cannot spoil `close`.
    if (this.#query.text !== "") this.#session.liveStatements++;
    reply?.(null);
  }

  /** Queues a call whose `args` are parameters and perhaps a callback. */
  #call(
    args: unknown[],
    work: (runner: Runner, hasCallback: boolean) => Promise<unknown[]>,
  ): this {
    const reply = toReply(this, popCallback(args));
    const values = toValues(this.#query, args);
    return this.#enqueue(reply, async (runner) => {
      await runner.bind(values);
      return work(runner, reply !== undefined);
    });
  }

  /** Queues `work`, which resolves to what `reply` gets after the error. */
  #enqueue(
    reply: Reply | undefined,
    work: (runner: Runner) => Promise<unknown[]>,
  ): this {
    if (reply) this.#awaited = true;
    this.#add(async () => {
      const runner = this.#runner!;
      if (runner instanceof Error) return reply?.(runner);
      if (runner === "finalized") return report(this, reply, finalized());
      this.#session.resume();
      try {
        const results = await work(runner);
        reply?.(null, ...results);
      } catch (thrown) {
        await runner.reset();
        report(this, reply, toError(thrown));
      }
    });
    return this;
  }
}

function finalized(): Error {
  return sqliteError(MISUSE, "Statement is already finalized");
}

/** Keys rows by their first column. Of two columns, the second is the value. */
function byKey(rows: Row[]): Record<string, unknown> {
  const names = Object.keys(rows[0] ?? {});
  return Object.fromEntries(
    rows.map((row) => [row[names[0]], names.length > 2 ? row : row[names[1]]]),
  );
}
