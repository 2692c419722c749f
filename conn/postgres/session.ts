import type { Awaitable } from "../base/awaitable.ts";
import { cancelled, DatabaseError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type {
  Cursor,
  Result,
  RunOptions,
  Session,
  StatementTypes,
  TransactionMode,
} from "../seam/driver.ts";
import {
  fixedQuery,
  LONGEST_CACHED,
  type Query,
  Statement,
} from "../sql/statement.ts";
import {
  ANSWER_TIMEOUT,
  AS_TEXT,
  type Channel,
  type WaitLimits,
} from "./channel.ts";
import { describe } from "./describe.ts";
import { needsParameterType } from "./encode.ts";
import {
  isServerError,
  lostError,
  type ServerError,
  statementError,
  UnconfirmedCommit,
  unconfirmedError,
  unreadableError,
  UnreadableResult,
} from "./errors.ts";
import { isServerReadOnly } from "./hosts.ts";
import { canWrite } from "./messages.ts";
import type { Prepared, PreparedStatements } from "./prepared.ts";
import { valueTypes } from "./query_types.ts";
import {
  needsDescription,
  type OwnRequest,
  toRequest,
  toResult,
} from "./request.ts";
import type { ResultTypes } from "./result_types.ts";
import { POSTGRES_SYNTAX } from "./syntax.ts";
import type { Answer } from "./steps.ts";

/** What a session needs of its pool. */
export interface SessionOwner {
  readonly resultTypes: ResultTypes;
  readonly statements: PreparedStatements;
  readonly log: Log;
  release(session: PostgresSession): void;
  /** Says that the server of a session takes no writes. */
  serverIsReadOnly(): void;
}

/** A session with this many prepared statements is closed when it is released. */
const MOST_PREPARED = 500;

/** One session on the server, from its login to its end. */
export class PostgresSession implements Session {
  /** Set by the pool to have it closed in place of being used again. */
  isRetired = false;
  readonly #owner: SessionOwner;
  /** The names that it has prepared, and whether each can be used. */
  readonly #prepared = new Map<string, boolean>();
  #inTransaction = false;
  /** Whether a statement has set the role since the session was last handed out. */
  #hasSetRole = false;
  /** Whether a statement has failed as it would on a standby. */
  #suspectsReadOnly = false;
  #cursors = 0;

  constructor(readonly channel: Channel, owner: SessionOwner) {
    this.#owner = owner;
  }

  get isReusable(): boolean {
    return this.channel.lost === undefined && !this.isRetired &&
      this.#prepared.size < MOST_PREPARED;
  }

  async run(query: Query, options: RunOptions & WaitLimits): Promise<Result> {
    const { statement, statement: { sql, isReadOnly } } = query;
    const { signal, beforeCommit } = options;
    const { channel } = this;
    const { resultTypes, statements, log } = this.#owner;
    if (signal?.aborted) throw cancelled(signal, sql);
    if (channel.lost) throw lostError(channel.lost, sql, false);
    const known = statements.noteRun(statement);
    if (known.misuse && !(known.misuse.isFineInside && this.#inTransaction)) {
      log.warnOnce(known.misuse.warning);
    }
    this.#hasSetRole ||= statement.effectWith(query.values) === "role";
    const prepared = this.#ifUsable(statement, known.prepared);
    const needsTypes = query.values.some(needsParameterType);
    const usesOldTypes = needsTypes && known.parameterTypes !== undefined;
    // Between BEGIN and COMMIT, its result is known before its rows are visible.
    const delaysCommit = beforeCommit && !this.#inTransaction;
    let cannotCommit = true;
    let sentName: string | undefined;
    try {
      if (!known.parameterTypes && this.#mustDescribe(query, prepared)) {
        known.parameterTypes =
          (await this.#describe(statement, options)).parameters;
        if (signal?.aborted) throw cancelled(signal, sql);
      }
      const request = toRequest(query, options, prepared, known, resultTypes);
      if (delaysCommit) channel.beginWithNext("BEGIN");
      cannotCommit = isReadOnly || !!delaysCommit;
      sentName = request.name;
      if (sentName) this.#prepared.set(sentName, true);
      const results = await channel.send(request, options);
      if (request.types?.covers(results.at(-1)!) === false) {
        const hasCommitted = !this.#inTransaction && !delaysCommit;
        await resultTypes.parseRest(
          results.at(-1)!,
          request.types,
          channel,
          options,
          hasCommitted,
        );
      }
      const result = toResult(results, statement);
      if (delaysCommit) {
        beforeCommit(result);
        if (channel.lost) throw channel.lost;
        cannotCommit = false;
        await channel.send({ text: "COMMIT" }, options);
      }
      return result;
    } catch (error) {
      // Decided now: a session that is lost from here on has changed no outcome.
      const failure = this.#toError(error, sql, cannotCommit, signal);
      const wasRefused = isServerError(error) && !channel.lost;
      // PgBouncer keeps the name of a statement that the server did not accept,
      // and disconnects a client that prepares it again.
      if (sentName && !channel.hasParsed(sentName)) {
        this.#prepared.set(sentName, false);
      }
      if (!this.#inTransaction) {
        const mayHaveBegun = delaysCommit || statement.controlsTransaction;
        await (mayHaveBegun ? this.rollback() : this.#checkServer());
      }
      if (
        wasRefused && (sentName || usesOldTypes) &&
        statements.recover(error, sql, !!sentName, this.#inTransaction) &&
        // A procedure may have committed some of its work before it failed.
        statement.parts[0].verb !== "CALL"
      ) return await this.run(query, options);
      throw failure;
    }
  }

  /** The request for `query`, if it can be part of a batch on this session now. */
  requestInBatch(query: Query, options: RunOptions): OwnRequest | undefined {
    const { statement, values } = query;
    const { resultTypes, statements } = this.#owner;
    const known = statements.find(statement);
    const prepared = known?.prepared;
    const isRoutine = prepared && !known.misuse &&
      this.channel.hasParsed(prepared.name) && !statement.effectWith(values) &&
      (known.parameterTypes || !this.#mustDescribe(query, prepared));
    if (!isRoutine) return;
    try {
      const request = toRequest(query, options, prepared, known, resultTypes);
      const { name, types, values } = request;
      return name && types && canWrite(values!) ? request : undefined;
    } catch {
      // A value was refused, as it will be again when the query runs alone.
    }
  }

  /** The result of a statement that has committed in a batch. */
  async resultInBatch(
    query: Query,
    { types }: OwnRequest,
    answer: Answer,
  ): Promise<Result> {
    try {
      if (answer.failure) throw new UnreadableResult(answer.failure);
      await this.#owner.resultTypes.parseRest(
        answer,
        types!,
        this.channel,
        {},
        true,
      );
      return toResult([answer], query.statement);
    } catch (error) {
      throw this.failureOf(query, error);
    }
  }

  /** The error for a statement that was sent outside a transaction. */
  failureOf({ statement }: Query, error: unknown): unknown {
    return this.#toError(error, statement.sql, statement.isReadOnly);
  }

  /** Whether a prepared statement has failed only for being one, and is forgotten. */
  mayRunAgain({ statement }: Query, error: ServerError): boolean {
    return this.#owner.statements.recover(error, statement.sql, true, false);
  }

  async open(query: Query, options: RunOptions): Promise<Cursor> {
    const { text, parts, sql } = query.statement;
    const name = `mortise_cursor_${++this.#cursors}`;
    const statement = new Statement(
      `DECLARE ${name} NO SCROLL CURSOR FOR ${text.slice(parts[0].start)}`,
      POSTGRES_SYNTAX,
    );
    const nameUsersSql = (error: DatabaseError): never => {
      throw Object.assign(error, { sql });
    };
    await this.run({ ...query, statement }, options).catch(nameUsersSql);
    let closing: Promise<unknown> | undefined;
    return {
      read: (count) =>
        this.#runFixed(`FETCH ${count} ${name}`, options).catch(nameUsersSql),
      // Where this fails, the transaction has failed and the cursor is gone.
      close: async () =>
        void await (closing ??= this.#runFixed(`CLOSE ${name}`, {
          dropSignal: options.signal,
        }).catch(
          () => {},
        )),
    };
  }

  async describe(statement: Statement): Promise<StatementTypes> {
    const typesOf = (oids: number[]) =>
      valueTypes(oids, this.#owner.resultTypes, this.channel, {});
    try {
      const { parameters, columns } = await this.#describe(statement, {});
      const types = await typesOf(columns.map((it) => it.dataTypeID));
      return {
        parameters: await typesOf(parameters),
        columns: columns.map(({ name }, i) => ({ name, type: types[i] })),
      };
    } catch (error) {
      throw this.#toError(error, statement.sql, true);
    }
  }

  begin(
    { isolation, readOnly }: TransactionMode,
    { signal }: RunOptions,
  ): Awaitable<void> {
    this.#inTransaction = true;
    const level = isolation ? ` ISOLATION LEVEL ${isolation}` : "";
    const sql = `BEGIN${level}${readOnly ? " READ ONLY" : ""}`;
    // One that can be refused or cancelled must fail before the callback starts.
    if (!isolation && !signal) return this.channel.beginWithNext(sql);
    return this.#runFixed(sql, { signal }).then(() => {});
  }

  async commit(limits: WaitLimits = {}): Promise<void> {
    const sql = "COMMIT";
    if (this.channel.lost) throw lostError(this.channel.lost, sql, false);
    this.#inTransaction = false;
    if (this.channel.withdrawBegin()) return;
    const [{ command }] = await this.channel.send({
      text: sql,
      types: AS_TEXT,
      isSingle: true,
    }, limits).catch(
      (it) => Promise.reject(this.#toError(it, sql, false, limits.signal)),
    );
    // The server answers the COMMIT of a failed transaction without an error.
    if (command === "COMMIT") return;
    const message = "PostgreSQL rolled the transaction back";
    throw new DatabaseError(message, { kind: "other", sql });
  }

  async rollback(): Promise<void> {
    this.#inTransaction = false;
    if (this.channel.withdrawBegin()) return;
    await this.channel.send({ text: "ROLLBACK" }, { dropAfter: ANSWER_TIMEOUT })
      .catch((error) => this.channel.drop(error));
    await this.#checkServer();
  }

  async setReadOnly(on: boolean, options?: RunOptions): Promise<void> {
    // The end of the savepoint undoes it.
    if (on) await this.#runFixed("SET TRANSACTION READ ONLY", options);
  }

  release(): void {
    this.#cursors = 0;
    this.#hasSetRole = false;
    this.#owner.release(this);
  }

  #runFixed(sql: string, options: RunOptions = {}): Promise<Result> {
    return this.run(fixedQuery(sql, POSTGRES_SYNTAX), options);
  }

  /** Whether the statement cannot be sent until its types are known. */
  #mustDescribe(query: Query, prepared?: Prepared): boolean {
    return needsDescription(query, prepared) ||
      this.#commitsWithRows(query.statement);
  }

  /**
   * Whether it is a user's write that is committed by the time its rows arrive.
   * Their types are looked up ahead, while a failure still stores nothing.
   */
  #commitsWithRows({ isRaw, parts, text }: Statement): boolean {
    // A text that is too long to be remembered would pay a round trip each time.
    return isRaw && !this.#inTransaction && parts.length === 1 &&
      parts[0].hasReturning && text.length <= LONGEST_CACHED;
  }

  /**
   * Gives the types of the statement, and looks up those that are new.
   * This can wait for the lock on a table.
   */
  async #describe(
    statement: Statement,
    limits: WaitLimits,
  ): ReturnType<typeof describe> {
    const { channel } = this;
    const found = await describe(channel, statement, limits);
    const types = found.columns.map((it) => it.dataTypeID).concat(
      found.parameters,
    );
    await this.#owner.resultTypes.learn(types, channel, limits);
    return found;
  }

  /** `prepared`, if the statement can run as a prepared one on this session now. */
  #ifUsable({ parts }: Statement, prepared?: Prepared): Prepared | undefined {
    // A prepared `SELECT *` fails once another process has changed its columns,
    // and a transaction could not try it again.
    if (!prepared || (this.#inTransaction && parts[0].hasStar)) return;
    // It keeps its parameters' types, and the role's own schema may have others.
    if (this.#hasSetRole) return;
    const isUsable = this.#prepared.get(prepared.name) ??
      this.#prepared.size < MOST_PREPARED;
    return isUsable ? prepared : undefined;
  }

  /** Asks, outside a transaction, whether a failure came from a failover. */
  async #checkServer(): Promise<void> {
    if (!this.#suspectsReadOnly) return;
    this.#suspectsReadOnly = false;
    if (await isServerReadOnly(this.channel)) this.#owner.serverIsReadOnly();
  }

  #toError(
    error: unknown,
    sql: string,
    cannotCommit: boolean,
    signal?: AbortSignal,
  ): unknown {
    const mayHaveCommitted = !this.#inTransaction && !cannotCommit;
    if (error instanceof UnconfirmedCommit) return unconfirmedError(sql);
    if (error instanceof UnreadableResult) {
      if (mayHaveCommitted || !error.isFailedLookUp) {
        return unreadableError(error, sql, mayHaveCommitted);
      }
      error = error.cause;
    }
    if (this.channel.lost) {
      if (signal?.aborted && !mayHaveCommitted) return cancelled(signal, sql);
      return lostError(error, sql, mayHaveCommitted);
    }
    if (!isServerError(error)) return error;
    // A standby refuses a write with the first, and SERIALIZABLE with the second.
    this.#suspectsReadOnly ||= error.code === "25006" || error.code === "0A000";
    const failure = statementError(error, sql);
    const isBySignal = signal?.aborted && failure.kind === "cancelled";
    return isBySignal ? cancelled(signal, sql) : failure;
  }
}
