// @ts-types="@types/pg"
import type { Pool, PoolClient, PoolConfig } from "pg";
import { type Awaitable, then } from "../base/awaitable.ts";
import { cancelled } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { type Row, snapshot } from "../base/objects.ts";
import { Semaphore } from "../base/semaphore.ts";
import { Channel } from "./channel.ts";
import { type ClientClass, guardedClient } from "./client.ts";
import { connectError, reasonOf } from "./errors.ts";
import {
  addressesOf,
  checkRole,
  connectToFirst,
  type Target,
} from "./hosts.ts";
import { PreparedStatements } from "./prepared.ts";
import { ResultTypes } from "./result_types.ts";
import { PostgresSession, type SessionOwner } from "./session.ts";
import { setUp } from "./set_up.ts";
import { readSsl } from "./tls.ts";
import { createSocket, withWire } from "./wire.ts";

/** The checked settings of a primary or a replica. */
export interface PostgresSettings {
  /** For `pg.Pool`. */
  readonly pool: Row & { readonly max: number };
  /** Its address, for messages. */
  readonly label: string;
  readonly acquireTimeout: number;
  readonly prepare: boolean;
  readonly batch: boolean;
  /** What to tell the user when it is first used. */
  readonly warnings: readonly string[];
  readonly replicas: readonly PostgresSettings[];
}

const TIMEOUT_ADVICE =
  'no PostgreSQL session came free. Raise "max", or look for a transaction or a stream that waits for a call outside it';

/**
 * How long a released session is kept from `pg`'s pool, in ms. More would delay the end
 * of a script. With less, a timer is always about to fire, which slows each wait for a socket.
 */
const KEEP_RELEASED = 25;

/**
 * The sessions on one server, which may be any of a list of hosts. A pool of `pg`
 * for each host opens them, and closes idle ones. A `Job` is what a waiter wants run.
 */
export class SessionPool<Job = never> implements SessionOwner {
  readonly resultTypes: ResultTypes = new ResultTypes();
  readonly statements: PreparedStatements;
  readonly #settings: PostgresSettings;
  /** Callers wait here and not in `pg`'s pool, where they could not be cancelled. */
  readonly #permits: Semaphore<Job>;
  readonly #sessions = new Map<PoolClient, PostgresSession>();
  /** The clients that are logging in, or that a session has from `pg`'s pool. */
  readonly #busy = new Set<Pick<PoolClient, "connection">>();
  #pools: Promise<Pool[]> | undefined;
  /** The pool that gave the latest session. It is asked first for the next. */
  #current: Pool | undefined;
  #isClosed = false;
  /**
   * Sessions released a moment ago, for the next call to take. A trip through
   * `pg`'s pool sets two timers and waits a tick: a tenth of a short query.
   */
  readonly #released: PostgresSession[] = [];
  #keepsReleased: boolean;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(settings: PostgresSettings, readonly log: Log) {
    const { max, maxUses, maxLifetimeSeconds } = settings.pool;
    this.statements = new PreparedStatements(settings.prepare, log);
    this.#settings = settings;
    this.#permits = new Semaphore(max, settings.acquireTimeout, TIMEOUT_ADVICE);
    // `pg` applies these limits only to the sessions that come back to it.
    this.#keepsReleased = !maxUses && !maxLifetimeSeconds;
  }

  acquire(signal: AbortSignal | undefined): Awaitable<PostgresSession> {
    return then(this.#permits.acquire(signal), () => this.#take(signal));
  }

  /** Whether every session is in use. */
  get isFull(): boolean {
    return this.#permits.isTaken;
  }

  /**
   * Waits in line for a session, or with `isNext` at its front, while the pool is full.
   * `onTurn` is called when the wait has ended or failed, unless the function that
   * this gives has left the line.
   */
  enqueue(
    job: Job,
    onTurn: (session: Awaitable<PostgresSession>) => void,
    isNext: boolean,
  ): () => void {
    const settle = (error?: Error): void =>
      onTurn(error ? Promise.reject(error) : this.#take());
    return this.#permits.enqueue(settle, job, isNext);
  }

  /** The jobs of the first `count` in line. */
  jobsInFront(count: number): Job[] {
    return this.#permits.jobsInFront(count);
  }

  release(session: PostgresSession): void {
    if (this.#keepsReleased && session.isReusable) {
      this.#released.push(session);
      this.#timer ??= setTimeout(() => this.#returnReleased(), KEEP_RELEASED);
    } else this.#returnToPg(session);
    this.#permits.release();
  }

  /**
   * After a failover the host's name, or another host of the list, leads to a
   * server that takes writes. Only new sessions can find it.
   */
  serverIsReadOnly(): void {
    this.log.info("The server takes no writes, so its sessions are replaced");
    for (const session of this.#sessions.values()) session.isRetired = true;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    // `pg`'s pool cannot end until it has every session back.
    this.#keepsReleased = false;
    this.#returnReleased();
    // No call is running, so these are probes, and logins whose caller has left.
    for (const client of this.#busy) client.connection.stream.destroy();
    const pools = await this.#pools?.catch(() => []) ?? [];
    await Promise.all(pools.map((pool) => pool.end()));
  }

  /** Gives the session for a permit. */
  #take(signal?: AbortSignal): Awaitable<PostgresSession> {
    for (let session; (session = this.#released.pop());) {
      if (session.isReusable) return session;
      this.#returnKept(session);
    }
    return signal ? unlessAborted(this.#connect(), signal) : this.#connect();
  }

  #returnReleased(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#released.splice(0).forEach((it) => this.#returnKept(it));
  }

  /** `pg` reports the loss of an idle session only while it holds that session. */
  #returnKept(session: PostgresSession): void {
    const { lost } = session.channel;
    this.#returnToPg(session);
    if (lost) this.#reportIdleLoss(lost);
  }

  #reportIdleLoss(error: unknown): void {
    this.log.info(`An idle session was lost: ${reasonOf(error)}`);
  }

  #returnToPg({ channel: { client }, isReusable }: PostgresSession): void {
    this.#busy.delete(client);
    // `pg` closes a session that is released with `true`.
    client.release(!isReusable);
  }

  /** Takes an idle session, or opens one on the first host that will do. */
  async #connect(): Promise<PostgresSession> {
    try {
      const pools = await (this.#pools ??= this.#createPools());
      const hosts = [...new Set([this.#current ?? pools[0], ...pools])];
      return await connectToFirst(
        this.#settings.pool,
        hosts,
        async (pool, target) => {
          const session = await this.#connectTo(pool, target);
          this.#current = pool;
          return session;
        },
      );
    } catch (error) {
      this.#permits.release();
      throw connectError(error);
    }
  }

  async #connectTo(pool: Pool, target: Target): Promise<PostgresSession> {
    if (this.#isClosed) throw new Error("the connection is closed");
    const client = await pool.connect();
    this.#busy.add(client);
    const idle = this.#sessions.get(client);
    if (idle?.isReusable) return idle;
    if (idle) {
      this.#returnToPg(idle);
      return await this.#connectTo(pool, target);
    }
    const session = new PostgresSession(new Channel(client), this);
    this.#sessions.set(client, session);
    client.once("end", () => this.#sessions.delete(client));
    try {
      const dropAfter = pool.options.connectionTimeoutMillis;
      checkRole(await setUp(session.channel, { dropAfter }, this.log), target);
      return session;
    } catch (error) {
      session.isRetired = true;
      this.#returnToPg(session);
      throw error;
    }
  }

  async #createPools(): Promise<Pool[]> {
    try {
      const { default: pg } = await import("pg");
      // A copy, because `pg` changes `ssl`, and the settings identify the database.
      const config = snapshot(this.#settings.pool);
      const ssl = await readSsl(config) as PoolConfig["ssl"];
      const Base = config.Client as ClientClass ?? pg.Client;
      const Client = guardedClient(withWire(Base), this.#busy);
      const stream = (config.stream ?? createSocket) as PoolConfig["stream"];
      for (const warning of this.#settings.warnings) this.log.warnOnce(warning);
      return addressesOf(config).map((address) =>
        new pg.Pool({ ...config, ...address, ssl, stream, Client }).on(
          "error",
          (error) => this.#reportIdleLoss(error),
        )
      );
    } catch (error) {
      // A certificate's file may be there by the next call.
      this.#pools = undefined;
      throw error;
    }
  }
}

/** Stops waiting for a session that is being opened, and frees it when it is. */
function unlessAborted(
  session: Promise<PostgresSession>,
  signal: AbortSignal,
): Promise<PostgresSession> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(cancelled(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    session
      .then((it) => signal.aborted ? it.release() : resolve(it), reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}
