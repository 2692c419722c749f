// Requests to the server on one client of `pg`, and how far to trust their answers.
import type { Duplex } from "node:stream";
// @ts-types="@types/pg"
import type { PoolClient, QueryArrayConfig } from "pg";
import type { RunOptions } from "../seam/driver.ts";
import { cancelRepeatedly } from "./cancel.ts";
import { endsSession, UnconfirmedCommit, UnreadableResult } from "./errors.ts";
import { canWrite } from "./messages.ts";
import { type Answer, type Parsers, type Step, toStep } from "./steps.ts";
import { hasParsed, type Wire, wireOf } from "./wire.ts";

/** How long the server has for an answer that is due at once, in ms. */
export const ANSWER_TIMEOUT = 5000;

/** What ends the wait for an answer. With none of them, it has no end. */
export interface WaitLimits extends Pick<RunOptions, "signal" | "dropSignal"> {
  /** After this many ms the session is dropped. */
  readonly dropAfter?: number;
}

/** A query. Without `types`, its rows are read by `pg`'s own parsers. */
export interface Request extends Omit<Step, "onDone"> {
  /** Says that a text without values is one statement. */
  readonly isSingle?: boolean;
}

type Done<T> = (error: Error | undefined, answer: T) => void;
type Submit<T> = (done: Done<T>) => void;

/** Parsers that leave every value as the server's text. */
export const AS_TEXT: Parsers = { getTypeParser: () => String };

/**
 * Sends one request at a time. If one rejects with the server's error while `lost`
 * is unset, the server has undone the statement and is ready for the next.
 */
export class Channel {
  /** The error after which it cannot be used any more. */
  lost: unknown;
  /** Fails the latest request, if that is still waiting. */
  #reject: ((error: unknown) => void) | undefined;
  /** The server's error, while the ReadyForQuery message after it is awaited. */
  #refusal: { error: Error; stopTimer(): void } | undefined;
  #isUnconfirmed = false;
  readonly #wire: Wire | undefined;
  /** The BEGIN to send ahead of each request, until the server has run it. */
  #begin: string | undefined;
  #hasTriedBegin = false;

  constructor(readonly client: PoolClient) {
    this.#wire = wireOf(client);
    // pg's pool listens to idle clients only, and an unheard error ends the process.
    client.on("error", (error) => this.drop(error));
    client.on("notice", ({ routine }) => {
      // When a wait for a synchronous standby is cancelled, the server only warns,
      // and then reports success. The routine's name is not translated.
      if (routine === "SyncRepWaitForLSN") this.#isUnconfirmed = true;
    });
    client.connection.on("readyForQuery", () => this.#reportRefusal());
    catchDataErrors(client.connection.stream, (error) => {
      this.drop(new UnreadableResult(error));
    });
  }

  /** Closes the socket, and fails the request that is waiting. */
  drop(error: unknown): void {
    this.lost ??= this.#refusal?.error ?? error;
    this.client.connection.stream.destroy();
    this.#reportRefusal();
    this.#reject?.(this.lost);
  }

  /** Has the next request start with `sql`, a BEGIN, which spares a round trip. */
  beginWithNext(sql: string): void {
    this.#begin = sql;
    this.#hasTriedBegin = false;
  }

  /** Forgets such a BEGIN. Gives `true` if it never left, so there is nothing to end. */
  withdrawBegin(): boolean {
    const wasUnsent = this.#begin !== undefined && !this.#hasTriedBegin;
    this.#begin = undefined;
    return wasUnsent;
  }

  /** Runs a query, and gives a result for each of its statements. */
  send(query: Request, limits: WaitLimits): Promise<Answer[]> {
    const { name, types, values = [] } = query;
    // A text without values may be a script, which only the simple protocol can run.
    const isSingle = query.isSingle || name !== undefined || values.length > 0;
    if (!this.#wire || !types || !isSingle || !canWrite(values)) {
      return this.request((done) => this.#submitToPg(query, done), limits);
    }
    let answer: Answer | undefined;
    const onDone = (it: Answer | undefined): void => void (answer = it);
    const steps = [toStep(query, onDone)];
    if (this.#begin) {
      this.#hasTriedBegin = true;
      steps.unshift(toStep({ text: this.#begin }, () => this.withdrawBegin()));
    }
    return this.#request((done) =>
      this.#wire!.submit(steps, (error) => {
        done(error ?? answer!.failure as Error | undefined, [answer!]);
      }), limits);
  }

  /** Notes that the session is one of the server itself, and not of a pooler. */
  markDirect(): void {
    if (this.#wire) this.#wire.reader.isDirect = true;
  }

  get canSendSteps(): boolean {
    return this.#wire !== undefined;
  }

  /** Runs several statements in one request, up to the first that fails. */
  sendSteps(steps: readonly Step[]): Promise<void> {
    return this.#request<void>((done) => this.#wire!.submit(steps, done), {});
  }

  /** Whether a commit has given up on its standby, since this was last asked. */
  takeUnconfirmed(): boolean {
    const isUnconfirmed = this.#isUnconfirmed;
    this.#isUnconfirmed = false;
    return isUnconfirmed;
  }

  /** Has `submit` hand a request to `pg`, and waits until it calls `done`. */
  request<T>(submit: Submit<T>, limits: WaitLimits): Promise<T> {
    const text = this.#begin;
    if (!text) return this.#request(submit, limits);
    this.#hasTriedBegin = true;
    return this.#request((done) => this.#submitToPg({ text }, done), limits)
      .then(() => {
        this.withdrawBegin();
        return this.#request(submit, limits);
      });
  }

  /** Whether the server has accepted the text of this prepared statement. */
  hasParsed(name: string): boolean {
    return hasParsed(this.client, name);
  }

  #submitToPg(
    { name, text, values, types: parsers, parameterTypes }: Request,
    done: Done<Answer[]>,
  ): void {
    const { client } = this;
    // `pg` takes both the parsers and the parameters' types from one object.
    const types = parameterTypes
      ? Object.assign([...parameterTypes], {
        getTypeParser: (oid: number) => (parsers ?? client).getTypeParser(oid),
      })
      : parsers;
    client.query(
      { name, text, values, types, rowMode: "array" } as QueryArrayConfig,
      (error, it) => done(error, Array.isArray(it) ? it : [it]),
    );
  }

  #request<T>(submit: Submit<T>, limits: WaitLimits): Promise<T> {
    if (this.lost) return Promise.reject(this.lost);
    this.#isUnconfirmed = false;
    const answer = new Promise<T>((resolve, reject) => {
      this.#reject = reject;
      submit((error, value) => {
        if (error) return this.#failed(error);
        // The rejecter would keep the rows in memory for as long as the session idles.
        this.#reject = undefined;
        if (this.#isUnconfirmed) reject(new UnconfirmedCommit());
        else resolve(value);
      });
    });
    const isLimited = limits.signal || limits.dropSignal || limits.dropAfter;
    return isLimited ? this.#within(limits, answer) : answer;
  }

  #failed(error: Error): void {
    if (this.lost) return;
    if ((this.client as unknown as PgClient).readyForQuery) {
      // What a type parser threw is kept until the statement has succeeded.
      this.#reject?.(new UnreadableResult(error));
    } else if (endsSession(error)) this.drop(error);
    // A panic during a commit looks like any other error once it is translated.
    else this.#refusal = { error, stopTimer: this.#dropIn(ANSWER_TIMEOUT) };
  }

  #reportRefusal(): void {
    if (!this.#refusal) return;
    this.#refusal.stopTimer();
    this.#reject?.(this.#refusal.error);
    this.#refusal = undefined;
  }

  /** A statement that ends before the request to cancel it arrives has succeeded. */
  async #within<T>(limits: WaitLimits, answer: Promise<T>): Promise<T> {
    const signal = limits.signal ?? limits.dropSignal;
    let stopTimer = limits.dropAfter ? this.#dropIn(limits.dropAfter) : null;
    let stopCancelling: (() => Promise<void>) | undefined;
    const onAbort = (): void => {
      stopTimer ??= this.#dropIn(ANSWER_TIMEOUT);
      if (limits.signal) stopCancelling = cancelRepeatedly(this.client);
    };
    if (signal?.aborted) onAbort();
    else signal?.addEventListener("abort", onAbort);
    try {
      return await answer;
    } finally {
      signal?.removeEventListener("abort", onAbort);
      stopTimer?.();
      // A request still on its way would hit the session's next statement.
      if (stopCancelling) await stopCancelling();
    }
  }

  /** Drops the session after `ms`, unless the function that it gives is called. */
  #dropIn(ms: number): () => void {
    const expire = (): void =>
      this.drop(new Error(`timeout: the server gave no answer in ${ms} ms`));
    // In two steps, so that an answer which came while the event loop was blocked
    // is read first.
    let timer = setTimeout(() => timer = setTimeout(expire, 20), ms);
    return () => clearTimeout(timer);
  }
}

/** A field that `pg` has and its types lack. */
type PgClient = { readyForQuery: boolean };

/**
 * `pg` parses messages in the socket's listener, where an exception, as for a
 * value that is too long for a string, would end the process.
 */
function catchDataErrors(
  socket: Duplex,
  onError: (error: unknown) => void,
): void {
  for (const listener of socket.listeners("data") as (typeof onError)[]) {
    socket.on("data", (chunk) => {
      try {
        if (!socket.destroyed) listener(chunk);
      } catch (error) {
        onError(error);
      }
    }).off("data", listener);
  }
}
