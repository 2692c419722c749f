import { type Awaitable, ensure, then } from "../base/awaitable.ts";
import type { Log } from "../base/log.ts";
import { Semaphore } from "../base/semaphore.ts";
import type {
  Cursor,
  Driver,
  EngineInfo,
  Listener,
  Result,
  RunOptions,
  Session,
} from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";
import { DeclaredTypes } from "./declared_types.ts";
import {
  chooseEngine,
  type EngineChoice,
  OpenDatabase,
  type OpenRequest,
} from "./engines/open.ts";
import { openError } from "./errors.ts";
import {
  afterGathering,
  endGathering,
  gatherUntilExit,
  shouldGather,
  WriteCounts,
} from "./gathering.ts";
import { canShareCommit, GroupCommit, WaitingWrite } from "./group_commit.ts";
import { addListener, deliver } from "./listeners.ts";
import { SqliteSession, type SqliteSettings } from "./session.ts";

const TIMEOUT_ADVICE =
  "one transaction or statement held the SQLite connection all that time. Does a transaction wait for a call that was made outside it?";

/** The most writes in one commit, which keeps the first of them from waiting long. */
const LARGEST_GROUP = 1000;

/** An SQLite database: one session, which calls and transactions use in turn. */
export class SqliteDriver implements Driver {
  isAsynchronous = false;
  readonly #settings: SqliteSettings;
  readonly #log: Log;
  readonly #request: OpenRequest;
  readonly #lock: Semaphore<WaitingWrite>;
  readonly #release = (): void => this.#lock.release();
  #session: SqliteSession | undefined;
  /** Whether writes may share a commit, as far as the settings show. */
  readonly #sharesCommits: boolean;
  readonly #writeCounts = new WriteCounts();
  #groups: GroupCommit | undefined;
  #choice: EngineChoice | undefined;
  /** Equal for the drivers of one database. */
  readonly #identity: unknown;

  constructor(settings: SqliteSettings, log: Log, request: OpenRequest) {
    this.#settings = settings;
    this.#log = log;
    this.#identity = settings.path === ":memory:" ? this : settings.path;
    this.#request = request;
    this.#lock = new Semaphore(1, settings.acquireTimeout, TIMEOUT_ADVICE);
    // A write of a group may run twice, and no rollback undoes what users' code did.
    this.#sharesCommits = settings.path !== ":memory:" &&
      !request.functions?.size && !request.extensions?.length;
  }

  run(query: Query, options: RunOptions): Awaitable<Result> {
    const mayShare = this.#sharesCommits && canShareCommit(query, options) &&
      !this.#groups?.isBarred;
    if (mayShare && this.#waitsForOthers()) return this.#queue(query, options);
    const session = mayShare ? this.#acquire(options) : this.acquire(options);
    return session instanceof Promise
      ? session.then((it) => it.runAndRelease(query, options))
      : session.runAndRelease(query, options);
  }

  /** Takes the session for each batch, so the reader can run other calls. */
  async open(query: Query, options: RunOptions): Promise<Cursor> {
    const withSession = <T>(work: (session: Session) => Awaitable<T>) =>
      then(
        this.acquire(options),
        (it) => ensure(() => work(it), this.#release),
      );
    const cursor = await withSession((it) => it.open(query, options));
    return {
      read: (count, holdsSession) =>
        holdsSession
          ? cursor.read(count)
          : withSession(() => cursor.read(count)),
      close: () => cursor.close(),
    };
  }

  acquire(options: RunOptions): Awaitable<SqliteSession> {
    endGathering();
    return this.#acquire(options);
  }

  listen(channel: string, listener: Listener): () => void {
    return addListener(this.#identity, channel, listener);
  }

  deliver(channel: string, text: string): void {
    deliver(this.#identity, channel, text);
  }

  async engine(): Promise<EngineInfo> {
    const { path } = this.#settings;
    try {
      const { engine, reason } = this.#choice ??
        await chooseEngine(path, this.#request);
      return { name: engine.name, reason };
    } catch (error) {
      throw openError(error, path);
    }
  }

  /** SQLite compiles its statements again by itself. */
  schemaChanged(): void {
    this.#session?.declaredTypes.forget();
  }

  async close(): Promise<void> {
    await this.#session?.close();
  }

  #acquire(options: RunOptions): Awaitable<SqliteSession> {
    const waiting = this.#lock.acquire(options.signal);
    return waiting
      ? waiting.then(() => this.#session ?? this.#connect(options))
      : this.#session ?? this.#connect(options);
  }

  /** Whether a write must queue. It may take the session, so that writes do. */
  #waitsForOthers(): boolean {
    if (this.#lock.isTaken) return true;
    if (!this.#session || this.isAsynchronous) {
      endGathering();
      return false;
    }
    if (!shouldGather(this.#writeCounts)) return false;
    this.#lock.acquire();
    afterGathering(() => this.#runGroups([]));
    return true;
  }

  /** Queues a write. The first that gets the session runs those behind it too. */
  #queue(query: Query, options: RunOptions): Promise<Result> {
    this.#writeCounts.waited++;
    return new Promise((resolve, reject) => {
      const write = new WaitingWrite(query, options, resolve, reject);
      const lead = () => this.#runGroups([write.take()]);
      (this.#lock.acquire(options.signal, write) as Promise<void>).then(() => {
        if (write.isTaken) return;
        return this.#session ? lead() : this.#connect(options).then(lead);
      }).catch(reject);
    });
  }

  /** Runs `writes` and those at the front of the queue, then gives up the session. */
  #runGroups(writes: WaitingWrite[]): void {
    for (;; writes = []) {
      for (let next; writes.length < LARGEST_GROUP;) {
        if (!(next = this.#lock.takeJob())) break;
        writes.push(next.take());
      }
      if (writes.length === 0) return this.#release();
      const running = this.#groups!.run(writes);
      if (running) return void running.then(() => this.#runGroups([]));
    }
  }

  /** Where a commit waits for no disk, a group must pay for its own trips to a thread. */
  #smallestGroup(): number {
    const synchronous = this.#settings.pragmas.get("synchronous") ?? "full";
    return this.isAsynchronous && !/full|extra|[23]/i.test(synchronous) ? 8 : 2;
  }

  /** Opens the file. After a failure the next call tries again. */
  async #connect(options: RunOptions): Promise<SqliteSession> {
    const { path, readonly } = this.#settings;
    let session: SqliteSession | undefined;
    try {
      const mode = readonly ? "readonly" : "create";
      const db = await OpenDatabase.open(path, mode, this.#request);
      this.isAsynchronous = db.isAsynchronous;
      const types = new DeclaredTypes(() =>
        OpenDatabase.open(":memory:", "create", {
          ...this.#request,
          engine: db.choice.engine.name,
        })
      );
      session = new SqliteSession(db, this.#settings, types, this.#release);
      await session.setUp(options);
      const { engine, reason } = this.#choice = db.choice;
      this.#log.info(`Opened "${path}" with ${engine.name}: ${reason}`);
      if (this.#sharesCommits && !db.isAsynchronous) gatherUntilExit();
      this.#groups = new GroupCommit(
        session,
        this.#smallestGroup(),
        () => this.#lock.noteProgress(),
      );
      return this.#session = session;
    } catch (error) {
      await ensure(() => session?.close(), this.#release);
      throw openError(error, path);
    }
  }
}
