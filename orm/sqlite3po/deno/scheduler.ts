import { setImmediate } from "node:timers";
import { type Awaitable, endGathering } from "../../../conn/internal.ts";
import { MISUSE } from "../constants.ts";
import { sqliteError } from "../errors.ts";

/**
 * Work on the engine, which never throws. A function that it returns is called
 * once the job no longer counts as pending.
 */
export type Job = () => Awaitable<void | (() => void)>;

/** A call on the database, which may have to wait before it adds its jobs. */
export interface Request {
  /** Whether it waits for all pending jobs, and later requests wait for it. */
  readonly exclusive: boolean;
  start(): void;
  /** Replaces `start` if the database is closed, or its open failed with `error`. */
  refuse(error: Error, openFailed: boolean): void;
}

/**
 * Orders the work of one database. Requests are admitted by the sqlite3 package's
 * rules, which programs rely on: for example, what a callback starts goes ahead of
 * a waiting `close`. Admitted jobs run in order, one per turn of the event loop.
 */
export class Scheduler {
  /** Set by `serialize`: each request waits for the ones before it. */
  serial = false;
  readonly #waiting = new Queue<[request: Request, exclusive: boolean]>();
  /** A job stays here, and so counts as pending, until it has ended. */
  readonly #jobs = new Queue<Job>();
  /** An error is why the open failed. */
  state: "opening" | "open" | "closed" | Error = "opening";
  #lastWasExclusive = false;
  #scheduled = false;

  request(request: Request): void {
    const state = this.state;
    const exclusive = request.exclusive || this.serial;
    if (state === "closed") {
      request.refuse(sqliteError(MISUSE, "Database is closed"), false);
    } else if (state instanceof Error) {
      request.refuse(state, true);
    } else if (state === "opening" || this.#mustWait(exclusive)) {
      this.#waiting.push([request, exclusive]);
    } else {
      this.#lastWasExclusive = request.exclusive;
      request.start();
    }
  }

  add(job: Job): void {
    this.#jobs.push(job);
    this.#scheduleNextJob();
  }

  #mustWait(exclusive: boolean): boolean {
    return (exclusive || this.#lastWasExclusive) &&
      this.#jobs.first !== undefined;
  }

  #scheduleNextJob(): void {
    if (this.#scheduled || !this.#jobs.first) return;
    this.#scheduled = true;
    setImmediate(this.#runJob);
  }

  readonly #runJob = async (): Promise<void> => {
    // The job must see what a connection was asked to write before it.
    endGathering();
    const after = await this.#jobs.first!();
    this.#jobs.shift();
    this.#scheduled = false;
    after?.();
    this.#admit();
    this.#scheduleNextJob();
  };

  #admit(): void {
    for (let next; (next = this.#waiting.first);) {
      const [request, exclusive] = next;
      const state = this.state;
      if (state === "open" && this.#mustWait(exclusive)) return;
      this.#waiting.shift();
      if (state === "open") {
        this.#lastWasExclusive = exclusive;
        request.start();
      } else if (state instanceof Error) request.refuse(state, true);
      else {
        request.refuse(sqliteError(MISUSE, "Database handle is closed"), false);
      }
    }
  }
}

interface QueueNode<T> {
  readonly item: T;
  next?: QueueNode<T>;
}

/** First in, first out. An array's `shift` is slow with a million calls queued. */
class Queue<T> {
  #head: QueueNode<T> | undefined;
  #tail: QueueNode<T> | undefined;

  get first(): T | undefined {
    return this.#head?.item;
  }

  push(item: T): void {
    const node = { item };
    if (this.#tail) this.#tail.next = node;
    else this.#head = node;
    this.#tail = node;
  }

  shift(): void {
    this.#head = this.#head?.next;
    if (!this.#head) this.#tail = undefined;
  }
}
