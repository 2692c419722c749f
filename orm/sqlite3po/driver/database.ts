import { EventEmitter } from "node:events";
import type { Engine } from "../../../conn/sqlite/engines/engine.ts";
import { OPEN_CREATE, OPEN_FULLMUTEX, OPEN_READWRITE } from "../constants.ts";
import { unsupported } from "../errors.ts";
import { uncache } from "../uncache.ts";
import {
  IGNORE,
  type Reply,
  report,
  reportFailedStart,
  shield,
  toError,
  toReply,
} from "./callbacks.ts";
import { Query } from "./query.ts";
import { Runner } from "./runner.ts";
import { Session } from "./session.ts";
import { sessions, Statement } from "./statement.ts";

type Listener = Parameters<EventEmitter["on"]>[1];

/** The events that are sent only once `configure` has switched them on. */
const SWITCHED_EVENTS: readonly unknown[] = ["trace", "profile", "change"];

/** The databases of `sqlite3.cached`, by absolute path. */
export const cachedDatabases: Record<string, Database> = {};

let engine: Engine;

/** Sets the engine of the databases that are made from now on. */
export function useEngine(chosen: Engine): void {
  engine = chosen;
}

/** sqlite3's `Database`. The types, with their docs, are in `../types.ts`. */
export class Database extends EventEmitter {
  declare readonly filename: string;
  declare readonly mode: number;
  readonly #session = new Session();
  #awaited = false;
  #closing = false;

  constructor(filename: string, ...rest: unknown[]) {
    super();
    if (typeof filename !== "string") {
      throw new TypeError(
        `String expected for the file name, but got ${typeof filename}`,
      );
    }
    const mode = Number.isInteger(rest[0])
      ? rest[0] as number
      : OPEN_READWRITE | OPEN_CREATE | OPEN_FULLMUTEX;
    const reply = toReply(this, rest.find((it) => typeof it === "function"));
    Object.defineProperties(this, {
      filename: { value: filename },
      mode: { value: mode },
    });
    sessions.set(this, this.#session);
    const chosen = engine;
    this.#session.scheduler.add(() => this.#open(chosen, reply));
  }

  get open(): boolean {
    return this.#session.scheduler.isOpen;
  }

  prepare(sql: string, ...args: unknown[]): Statement {
    const statement = this.#statement(sql, args);
    return args.length > 0 ? statement.bind(...args) : statement;
  }

  run(sql: string, ...args: unknown[]): this {
    return this.#once("run", sql, args);
  }

  get(sql: string, ...args: unknown[]): this {
    return this.#once("get", sql, args);
  }

  all(sql: string, ...args: unknown[]): this {
    return this.#once("all", sql, args);
  }

  each(sql: string, ...args: unknown[]): this {
    return this.#once("each", sql, args);
  }

  map(sql: string, ...args: unknown[]): this {
    return this.#once("map", sql, args);
  }

  exec(sql: string, callback?: unknown): this {
    if (typeof sql !== "string") throw new TypeError("SQL query expected");
    return this.#alone(toReply(this, callback), async () => {
      for (const query of Query.all(sql)) {
        this.#session.assertNotInterrupted();
        const runner = await Runner.prepare(this.#session, query);
        try {
          await runner.all();
        } finally {
          await runner.finalize();
        }
      }
    });
  }

  wait(callback?: unknown): this {
    return this.#alone(toReply(this, callback), () => Promise.resolve());
  }

  loadExtension(_filename: string, callback?: unknown): this {
    return this.#alone(toReply(this, callback), () =>
      Promise.reject(
        unsupported("loadExtension()", "Use @db/sqlite itself, or run on Node"),
      ));
  }

  backup(): never {
    throw noBackup();
  }

  close(callback?: unknown): this {
    const reply = toReply(this, callback);
    const { scheduler } = this.#session;
    uncache(cachedDatabases, this);
    scheduler.request({
      exclusive: true,
      start: () => {
        this.#closing = true;
        scheduler.add(() => this.#close(reply));
      },
      // After a failed open there is nothing to close.
      refuse: (error, neverOpened) =>
        scheduler.add(() =>
          neverOpened ? reply?.(null) : report(this, reply, error)
        ),
    });
    return this;
  }

  serialize(callback?: unknown): this {
    return this.#inMode(true, callback);
  }

  parallelize(callback?: unknown): this {
    return this.#inMode(false, callback);
  }

  configure(option: string, value: unknown): this {
    const session = this.#session;
    const sender = (...args: unknown[]): void =>
      shield(() => this.emit(option, ...args));
    if (option === "trace") session.onTrace = value ? sender : undefined;
    else if (option === "profile") {
      session.onProfile = value ? sender : undefined;
    } else if (option === "busyTimeout") {
      if (typeof value !== "number" || Number.isNaN(value)) {
        throw new TypeError("Value must be an integer");
      }
      session.busyTimeout = Math.max(0, Math.trunc(value));
    } else if (option === "limit") {
      throw unsupported('configure("limit")', "Leave the call out");
    } else if (option !== "change") {
      throw new TypeError(`${option} is not a valid configuration option`);
    } else if (value) {
      throw unsupported('the "change" event', "Use a trigger or RETURNING");
    }
    return this;
  }

  interrupt(): this {
    if (!this.open) throw new Error("Database is not open");
    if (this.#closing) throw new Error("Database is closing");
    this.#session.interrupt();
    return this;
  }

  override addListener(event: string | symbol, listener: Listener): this {
    this.#switch(event, true);
    return super.addListener(event, listener);
  }

  override on(event: string | symbol, listener: Listener): this {
    return this.addListener(event, listener);
  }

  override prependListener(event: string | symbol, listener: Listener): this {
    this.#switch(event, true);
    return super.prependListener(event, listener);
  }

  override removeListener(event: string | symbol, listener: Listener): this {
    super.removeListener(event, listener);
    return this.#switch(event, this.listenerCount(event) > 0);
  }

  override removeAllListeners(...event: [(string | symbol)?]): this {
    super.removeAllListeners(...event);
    return this.#switch(event[0], false);
  }

  #switch(event: unknown, on: boolean): this {
    if (SWITCHED_EVENTS.includes(event)) this.configure(event as string, on);
    return this;
  }

  async #open(chosen: Engine, reply: Reply | undefined): Promise<() => void> {
    const { scheduler } = this.#session;
    try {
      await this.#session.open(chosen, this.filename, this.mode);
    } catch (thrown) {
      const error = toError(thrown);
      return () => {
        scheduler.become(error);
        uncache(cachedDatabases, this);
        reportFailedStart(this, reply, error, this.#awaited);
      };
    }
    return () => {
      scheduler.become("open");
      reply?.(null);
      shield(() => this.emit("open"));
    };
  }

  async #close(reply: Reply | undefined): Promise<() => void> {
    const error = await this.#session.close().catch(toError);
    return () => {
      this.#closing = false;
      if (error) return report(this, reply, error);
      this.#session.scheduler.become("closed");
      reply?.(null);
      shield(() => this.emit("close"));
    };
  }

  /** A statement for a call with `args`, whose callback gets any failure. */
  #statement(sql: string, args: unknown[]): Statement {
    if (typeof args.at(-1) !== "function") return new Statement(this, sql);
    this.#awaited = true;
    return new Statement(this, sql, IGNORE);
  }

  #once(
    method: "run" | "get" | "all" | "each" | "map",
    sql: string,
    args: unknown[],
  ): this {
    const statement = this.#statement(sql, args);
    try {
      statement[method](...args);
    } finally {
      statement.finalize();
    }
    return this;
  }

  /** Runs `work` once nothing else is pending. */
  #alone(reply: Reply | undefined, work: () => Promise<void>): this {
    const { scheduler } = this.#session;
    if (reply) this.#awaited = true;
    scheduler.request({
      exclusive: true,
      start: () =>
        scheduler.add(async () => {
          this.#session.resume();
          const error = await work().catch(toError);
          return () => error ? report(this, reply, error) : reply?.(null);
        }),
      refuse: (error, alreadyReported) =>
        scheduler.add(() =>
          alreadyReported ? reply?.(error) : report(this, reply, error)
        ),
    });
    return this;
  }

  #inMode(serial: boolean, callback: unknown): this {
    if (callback !== undefined && typeof callback !== "function") {
      throw new TypeError(`Callback expected, but got ${typeof callback}`);
    }
    const { scheduler } = this.#session;
    const before = scheduler.serial;
    scheduler.serial = serial;
    if (!callback) return this;
    try {
      callback.call(this);
    } finally {
      scheduler.serial = before;
    }
    return this;
  }
}

// Wrappers of sqlite3 find these with `for … in`.
for (const name of ["prepare", "run", "get", "all", "each", "map"]) {
  Object.defineProperty(Database.prototype, name, { enumerable: true });
}

function noBackup(): Error {
  return unsupported("backup()", `Run "VACUUM INTO 'copy.db'" instead`);
}

/** Stands where sqlite3 has its `Backup`, which the engines do not offer. */
export class Backup {
  constructor() {
    throw noBackup();
  }
}
