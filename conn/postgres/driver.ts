import { attempt, type Awaitable, ensure } from "../base/awaitable.ts";
import type { Log } from "../base/log.ts";
import type {
  Cursor,
  Driver,
  EngineInfo,
  Listener,
  Result,
  RunOptions,
} from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";
import { BatchQueue, type WaitingCall } from "./batch_queue.ts";
import { ANSWER_TIMEOUT } from "./channel.ts";
import { Listeners } from "./listeners.ts";
import { type PostgresSettings, SessionPool } from "./pool.ts";
import { ReplicaSet } from "./replicas.ts";
import type { PostgresSession } from "./session.ts";

/** A PostgreSQL database, through `pg`: a pool of sessions, and any replicas. */
export class PostgresDriver implements Driver {
  readonly isAsynchronous = true;
  readonly replicas: ReplicaSet | undefined;
  readonly #pool: SessionPool<WaitingCall>;
  readonly #queue: BatchQueue;
  readonly #listeners: Listeners;

  constructor(settings: PostgresSettings, log: Log) {
    this.#pool = new SessionPool(settings, log);
    this.#queue = new BatchQueue(this.#pool, settings, log);
    this.#listeners = new Listeners(settings, log);
    const replicas = settings.replicas
      .map((it) => ({ label: it.label, driver: new PostgresDriver(it, log) }));
    if (replicas.length > 0) {
      this.replicas = new ReplicaSet(replicas, this, log);
    }
  }

  run(query: Query, options: RunOptions): Promise<Result> {
    return this.#queue.run(query, options);
  }

  /** A cursor lives in a transaction, so it keeps a session until it closes. */
  async open(query: Query, options: RunOptions): Promise<Cursor> {
    const session = await this.acquire(options);
    const { signal } = options;
    let hasEnded = false;
    let isExhausted = false;
    const end = async (finish: () => Promise<void>): Promise<void> => {
      if (hasEnded) return;
      hasEnded = true;
      await ensure(finish, () => session.release());
    };
    const abandon = async (error: unknown): Promise<never> => {
      await end(() => session.rollback());
      throw error;
    };
    const cursor = await Promise.resolve(session.begin({}, options))
      .then(() => session.open(query, options)).catch(abandon);
    return {
      async read(count) {
        const batch = await attempt(() => cursor.read(count), abandon);
        isExhausted = batch.rows.length < count;
        return batch;
      },
      // The query may have called a function that writes, so it commits unless it
      // was cancelled. Before its end, the wait may be that of `close()`.
      close: () =>
        end(() => {
          if (isExhausted) return session.commit({ signal });
          if (signal?.aborted) return session.rollback();
          return session.commit({ dropAfter: ANSWER_TIMEOUT });
        }),
    };
  }

  acquire({ signal }: RunOptions): Awaitable<PostgresSession> {
    return this.#pool.acquire(signal);
  }

  listen(
    channel: string,
    listener: Listener,
    { signal }: RunOptions,
  ): Promise<() => Promise<void>> {
    return this.#listeners.add(channel, listener, signal);
  }

  engine(): Promise<EngineInfo> {
    return Promise.resolve({ name: "pg", reason: "it is the only choice" });
  }

  schemaChanged(): void {
    this.#pool.statements.forgetAll();
    this.replicas?.schemaChanged();
  }

  async close(): Promise<void> {
    await Promise.all([
      this.#pool.close(),
      this.#listeners.close(),
      this.replicas?.close(),
    ]);
  }
}
