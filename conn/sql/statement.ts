import { BoundedCache } from "../base/bounded_cache.ts";
import { checkText } from "../values/checks.ts";
import { numberPlaceholders } from "./placeholders.ts";
import { changesRows, type ScannedStatement, split } from "./split.ts";
import type { Syntax } from "./tokens.ts";

/**
 * What a driver should fetch beside the count of changed rows:
 * - `"rows"`: the rows, as arrays;
 * - `"names"`: those, and the column names;
 * - `"rowid"`: one row that holds the rowid which SQLite gave an inserted row;
 * - a list of keys: the rows, as objects with those keys if that is faster.
 */
export type ResultFormat = "rows" | "names" | "rowid" | readonly string[];

/** A statement with its values, which are encoded for the driver. */
export interface Query {
  readonly statement: Statement;
  readonly values: readonly unknown[];
}

/**
 * For the INSERT of one row: gives one that does the same for `count` rows, at most
 * `wanted`. It takes their values one after another, and returns their rows in order.
 */
export type MultiRowInserts = (
  wanted: number,
) => { readonly statement: Statement; readonly count: number };

/** How runs of the INSERT of one row can become one statement. */
export interface MultiRow {
  /** The table's `multiRowCheck`, which must give a row first. */
  readonly check: string;
  readonly insertOf: MultiRowInserts;
}

/** Statements after which tables may look different, or names mean other tables. */
const SCHEMA_CHANGE =
  /^(?:CREATE|ALTER|DROP|DO|ATTACH|DETACH|IMPORT|GRANT|REVOKE|DISCARD|RESET ALL|(?:RE)?SET (?:\w+ )?(?:SEARCH_PATH|SCHEMA))\b/;
const ROLE_CHANGE = /^(?:RE)?SET (?:\w+ ){0,2}(?:ROLE|AUTHORIZATION)\b/;
const TRANSACTION_CONTROL =
  /^(?:BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE|PREPARE TRANSACTION)\b/;
/**
 * A call of one of SQLite's functions whose values no rollback restores, such as
 * `last_insert_rowid()` or `"changes" ( )`. A comment after the name could hide the
 * brackets, so it counts too. `INSERT INTO changes (id, changes)` does not.
 */
export const SESSION_COUNTERS: RegExp =
  /\b(?:last_insert_rowid|(?:total_)?changes)["`\]]?\s*(?:\(\s*[)*/-]|\/\*|--)/i;

/** What makes the descriptions of tables out of date. */
type Effect = "schema" | "role";

/** SQL text, scanned once and ready for a driver. It may be a whole script. */
export class Statement {
  /** The text with the database's own placeholders. */
  readonly text: string;
  /** Its statements. Only a text of one can have placeholders. */
  readonly parts: readonly ScannedStatement[];
  /** How many values it takes. */
  readonly valueCount: number;
  /** How many placeholders it has, repeats included. */
  readonly placeholderCount: number;
  /** Whether it is one statement that only reads, as far as its text shows. */
  readonly isReadOnly: boolean;
  /** Whether it is one write of rows, which does the same again after a rollback. */
  readonly isRepeatableWrite: boolean;
  readonly #effect: Effect | undefined;
  readonly #callsSetConfig: boolean;
  /** Whether it begins or ends a transaction or a savepoint. */
  readonly controlsTransaction: boolean;
  /** Set by a model, if runs of it that share a commit may share a statement too. */
  multiRow: MultiRow | undefined;

  /** Without `questionMarks`, a `?` that could be an operator is taken for one. */
  constructor(
    /** The text as it was given. */
    readonly sql: string,
    syntax: Syntax,
    readonly format: ResultFormat = "rows",
    questionMarks = false,
  ) {
    const parts = this.parts = split(checkText(sql, "the SQL text"), syntax);
    const numbered = numberPlaceholders(sql, parts, syntax, questionMarks);
    // PostgreSQL refuses the byte order mark that a script's file may begin with.
    this.text = numbered.text.replace(/^\ufeff/, " ");
    this.valueCount = numbered.valueCount;
    this.placeholderCount = numbered.placeholderCount;
    this.isReadOnly = parts.length === 1 && parts[0].isReadOnly;
    this.isRepeatableWrite = parts.length === 1 && changesRows(parts[0].verb) &&
      !SESSION_COUNTERS.test(sql);
    const has = (it: RegExp) => parts.some((part) => it.test(part.firstWords));
    if (has(SCHEMA_CHANGE)) this.#effect = "schema";
    else if (has(ROLE_CHANGE)) this.#effect = "role";
    this.#callsSetConfig = /\bset_config\b(?!\('mortise\.)/i.test(sql);
    this.controlsTransaction = has(TRANSACTION_CONTROL);
  }

  /** What it changes when it runs with `values`, as far as its text shows. */
  effectWith(values: readonly unknown[]): Effect | undefined {
    if (!this.#callsSetConfig || this.#effect === "schema") return this.#effect;
    const text = [this.sql, ...values].map((it) => `'${it}'`).join();
    if (/'search_path'/i.test(text)) return "schema";
    return /'(?:role|session_authorization)'/i.test(text)
      ? "role"
      : this.#effect;
  }

  /** Whether the text is a user's, or fixed. Models ask for other formats. */
  get isRaw(): boolean {
    return this.format === "names";
  }

  /** Throws unless each of a fragment's values became exactly one placeholder. */
  checkInterpolated(count: number): void {
    if (this.placeholderCount === count && this.valueCount === count) return;
    throw new TypeError(
      "Cannot run the fragment: a value stands inside quotes or a comment, or the text has placeholders of its own. Write ${value} bare",
    );
  }
}

/** Longer texts are scripts or generated, and seldom come again. */
export const LONGEST_CACHED = 10_000;

/** For each syntax, a cache without and one with `questionMarks`. */
const caches = new Map<Syntax, BoundedCache<string, Statement>[]>();

/** The statement for `sql`, kept for the next call with the same text. */
export function cachedStatement(
  sql: string,
  syntax: Syntax,
  questionMarks = false,
): Statement {
  if (!caches.has(syntax)) {
    caches.set(syntax, [new BoundedCache(1000), new BoundedCache(1000)]);
  }
  const cache = caches.get(syntax)![Number(questionMarks)];
  const known = cache.get(sql);
  if (known) return known;
  const statement = new Statement(sql, syntax, "names", questionMarks);
  return sql.length > LONGEST_CACHED ? statement : cache.add(sql, statement);
}

/** A query of Mortise's own that takes no values, such as `COMMIT`. */
export function fixedQuery(sql: string, syntax: Syntax): Query {
  return { statement: cachedStatement(sql, syntax), values: [] };
}
