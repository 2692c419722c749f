import { wholeNumber } from "./arguments.ts";
import type { Awaitable } from "./awaitable.ts";
import { cancelled, DatabaseError } from "./errors.ts";
import type { Row } from "./objects.ts";

interface Waiter<Job> {
  readonly job: Job | undefined;
  readonly since: number;
  /** Gives the waiter its permit, or fails it. Unset once it has been called. */
  settle: ((error?: Error) => void) | undefined;
  next?: Waiter<Job>;
}

/** Hands a fixed number of permits to callers, in the order of their arrival. */
export class Semaphore<Job = never> {
  #permits: number;
  #first: Waiter<Job> | undefined;
  #last: Waiter<Job> | undefined;
  /** When the queue last counted as moving. */
  #movedAt = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly #timeout: number;
  readonly #timeoutAdvice: string;

  /**
   * A wait fails once the queue has stood still for `timeout` ms (0: never), so
   * a long queue that moves is fine. `timeoutAdvice` ends that error's message.
   */
  constructor(permits: number, timeout = 0, timeoutAdvice = "") {
    this.#permits = permits;
    this.#timeout = Math.min(timeout, 2 ** 31 - 1);
    this.#timeoutAdvice = timeoutAdvice;
  }

  /**
   * Takes a permit. It gives a promise only if it has to wait for one. With a `job`,
   * the wait may also end without a permit: see `takeJob`.
   */
  acquire(signal?: AbortSignal, job?: Job): Awaitable<void> {
    if (signal?.aborted) throw cancelled(signal);
    if (this.#permits === 0) return this.#wait(signal, job);
    this.#permits--;
  }

  release(): void {
    const waiter = this.#front();
    if (!waiter) return void this.#permits++;
    this.noteProgress();
    waiter.settle!();
  }

  /** Counts the queue as moving, as when one of the jobs that were taken has ended. */
  noteProgress(): void {
    this.#movedAt = performance.now();
  }

  /** Whether a caller would have to wait for a permit. */
  get isTaken(): boolean {
    return this.#permits === 0;
  }

  /**
   * Waits for a permit, while there is none. `settle` gets one, or the error of a
   * timeout, unless the function that this gives has ended the wait first. With
   * `isNext`, it goes ahead of all who are waiting.
   */
  enqueue(
    settle: (error?: Error) => void,
    job?: Job,
    isNext = false,
  ): () => void {
    const leave = (): void => {
      waiter.settle = undefined;
      if (this.#front()) return;
      clearTimeout(this.#timer);
      this.#timer = undefined;
    };
    const waiter: Waiter<Job> = {
      job,
      since: performance.now(),
      settle: (error) => {
        leave();
        settle(error);
      },
      next: undefined,
    };
    if (!this.#front()) this.#first = this.#last = waiter;
    else if (isNext) [waiter.next, this.#first] = [this.#first, waiter];
    else this.#last = this.#last!.next = waiter;
    if (this.#timeout > 0) {
      this.#timer ??= setTimeout(() => this.#expire(), this.#timeout);
    }
    return leave;
  }

  /** The jobs of the first `count` waiters, as far as they have any. */
  jobsInFront(count: number): Job[] {
    const jobs: Job[] = [];
    for (let it = this.#front(); it && count > 0; it = it.next) {
      if (!it.settle) continue;
      if (it.job !== undefined) jobs.push(it.job);
      count--;
    }
    return jobs;
  }

  /**
   * If the first waiter has a job, ends its wait without a permit and gives the job.
   * The caller, who holds a permit, does it in the waiter's place.
   */
  takeJob(): Job | undefined {
    const job = this.#front()?.job;
    // With a waiter in line, `release` only ends that wait, and frees no permit. The
    // caller keeps its own, and the waiter must not use or release one.
    if (job !== undefined) this.release();
    return job;
  }

  #wait(signal: AbortSignal | undefined, job?: Job): Promise<void> {
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        leave();
        reject(cancelled(signal!));
      };
      const leave = this.enqueue((error) => {
        signal?.removeEventListener("abort", abort);
        if (error) reject(error);
        else resolve();
      }, job);
      signal?.addEventListener("abort", abort, { once: true });
    });
  }

  /** The first waiter that is still waiting. */
  #front(): Waiter<Job> | undefined {
    for (let gone; (gone = this.#first) && !gone.settle;) {
      this.#first = gone.next;
      // Left linked, an old one would carry all later ones through V8's quick collections.
      gone.next = undefined;
    }
    return this.#first;
  }

  #expire(): void {
    this.#timer = undefined;
    for (let waiter; (waiter = this.#front());) {
      const deadline = Math.max(waiter.since, this.#movedAt) + this.#timeout;
      const left = deadline - performance.now();
      if (left > 0) {
        this.#timer = setTimeout(() => this.#expire(), left);
        return;
      }
      const message =
        `Gave up after ${this.#timeout} ms ("acquireTimeout"): ${this.#timeoutAdvice}`;
      waiter.settle!(new DatabaseError(message, { kind: "connection" }));
    }
  }
}

/** Checks the setting `acquireTimeout`, and fills in its default. */
export function readAcquireTimeout(config: Row): number {
  return wholeNumber(config.acquireTimeout ?? 30_000, "acquireTimeout");
}
