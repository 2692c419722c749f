import { createHash, randomUUID } from "node:crypto";
import { DatabaseError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { changesRows } from "../sql/split.ts";
import {
  LONGEST_CACHED,
  type Query,
  type Statement,
} from "../sql/statement.ts";
import { kindOf, ROUNDING_TYPES } from "./column_types.ts";
import type { ServerError } from "./errors.ts";
import { findMisuse, type Misuse } from "./misuse.ts";

/** A statement as it is prepared on the server. */
export interface Prepared {
  readonly name: string;
  readonly text: string;
}

/** What is remembered of a statement that has run. */
export interface KnownStatement {
  /** One that has run only once is not prepared. */
  prepared?: Prepared;
  /** The types of its parameters, once the server has been asked. */
  parameterTypes?: readonly number[];
  /** Why it does not do what its author is likely to expect. */
  readonly misuse: Misuse | undefined;
}

/** Decides which statements stay prepared on the server, and by what name. */
export class PreparedStatements {
  #known = new WeakMap<Statement, KnownStatement>();
  /**
   * A comment that ends each text, so that it is prepared anew. A new name would
   * not do: PgBouncer shares statements by their text, among all its clients.
   */
  #suffix = "";
  #enabled: boolean;
  readonly #log: Log;

  constructor(enabled: boolean, log: Log) {
    this.#enabled = enabled;
    this.#log = log;
  }

  /** What is remembered of `statement`, while statements are being prepared. */
  find(statement: Statement): KnownStatement | undefined {
    return this.#enabled ? this.#known.get(statement) : undefined;
  }

  /** Notes a run of `statement`, and names it when that is its second. */
  noteRun(statement: Statement): KnownStatement {
    let known = this.#known.get(statement);
    if (!known) {
      this.#known.set(statement, known = { misuse: findMisuse(statement) });
    } else if (!this.#enabled) known.prepared = undefined;
    else if (known.prepared === undefined && isWorthNaming(statement)) {
      const text = statement.text + this.#suffix;
      // By its text, as a pooler's session may have another process's statements.
      const hash = createHash("sha256").update(text).digest("hex");
      known.prepared = { name: `mortise_${hash.slice(0, 32)}`, text };
    }
    return known;
  }

  /**
   * Whether a statement may have failed only for what was remembered of it, and
   * can run again afresh. In a transaction it cannot, which is a conflict.
   */
  recover(
    error: ServerError,
    sql: string,
    wasNamed: boolean,
    inTransaction: boolean,
  ): boolean {
    const { code, routine } = error;
    const conflict = (message: string): DatabaseError =>
      new DatabaseError(message, { kind: "conflict", code, sql, cause: error });
    // The name is unknown to the server, or taken already.
    const isPooler = wasNamed && (code === "26000" || code === "42P05");
    // Its result has changed, or its parameters have the types that columns had.
    const isStale = routine === "RevalidateCachedQuery" ||
      /^(?:42804|42846|42883|22003|22007|22P02)$/.test(code);
    if (isPooler) {
      const advice =
        "The server lost track of a prepared statement, as it does behind a pooler such as PgBouncer. Set `prepare: false` in the config";
      if (this.#enabled) this.#log.warn(`${advice}. Going on without them`);
      this.#enabled = false;
      if (inTransaction) throw conflict(advice);
    } else if (isStale) {
      this.forgetAll();
      if (inTransaction && code === "0A000") {
        throw conflict("A table changed under the transaction");
      }
    }
    return (isPooler || isStale) && !inTransaction;
  }

  /** Stops using the statements prepared so far, as is needed after DDL. */
  forgetAll(): void {
    this.#suffix = `\n/* ${randomUUID().slice(0, 8)} */`;
    this.#known = new WeakMap();
  }
}

/**
 * Whether `query` must run unprepared, because its parameters' `types` could alter
 * a value. A prepared statement keeps them when a column changes, so it would go
 * on rounding to `real` for a `double precision`, or store "007" as "7" in a `text`.
 */
export function couldAlter(
  { statement, values }: Query,
  types: readonly number[],
): boolean {
  return types.some((type, index) => {
    if (ROUNDING_TYPES.includes(type)) return true;
    const value = values[index];
    if (statement.isReadOnly || typeof value !== "string") return false;
    const kind = kindOf(type);
    return kind === "integer" || kind === "numeric"
      ? !PLAIN_NUMBER.test(value)
      : kind === "real" || kind === "boolean";
  });
}

/** A number that the server prints as it was written. */
const PLAIN_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

function isWorthNaming({ parts, text, isReadOnly }: Statement): boolean {
  return parts.length === 1 && text.length <= LONGEST_CACHED &&
    (isReadOnly || parts[0].verb === "SELECT" || changesRows(parts[0].verb));
}
