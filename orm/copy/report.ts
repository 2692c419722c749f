// What a copy has to tell: what it left behind, and the values that stop it.
import { DatabaseError, toHex } from "../../conn/internal.ts";

/** Rows of one table that cannot be copied because of one column. */
interface Problem {
  readonly table: string;
  readonly column?: string;
  /** The first of them, as `describeRow` gives it, and what is wrong with it. */
  readonly row: string;
  readonly reason: string;
  count: number;
}

/** The most problems that an error lists. */
const LISTED = 30;

/** Gathers what the steps of one copy find. */
export class Report {
  readonly leftBehind: string[] = [];
  readonly notes: string[] = [];
  /** What may explain a problem. It is shown only beside one in that table. */
  readonly hints: { table: string; text: string }[] = [];
  /** The tables in which the search for problems has stopped early. */
  readonly partlySearched: Set<string> = new Set();
  readonly #problems = new Map<string, Problem>();

  get hasProblems(): boolean {
    return this.#problems.size > 0;
  }

  /** Counts bad rows. `first` is called if the column has had none so far. */
  problem(
    table: string,
    column: string | undefined,
    first: () => { row: string; reason: string },
    count = 1,
  ): void {
    const place = `${table}\0${column ?? ""}`;
    const known = this.#problems.get(place);
    if (known) known.count += count;
    else this.#problems.set(place, { table, column, count, ...first() });
  }

  /** Drops the problems of a table. */
  forget(table: string): void {
    for (const [place, it] of this.#problems) {
      if (it.table === table) this.#problems.delete(place);
    }
  }

  /** Throws an error that lists the problems, if there are any. */
  assertNoProblems(): void {
    const all = [...this.#problems.values()];
    if (all.length === 0) return;
    const lines = all.slice(0, LISTED).map((it) => `  ${this.#describe(it)}`);
    if (all.length > LISTED) {
      lines.push(`  and values in ${all.length - LISTED} more columns`);
    }
    const hints = this.hints
      .filter(({ table }) => all.some((it) => it.table === table));
    throw new DatabaseError(
      [
        "Cannot copy these values, so the target is unchanged:",
        ...lines,
        ...hints.map((it) => it.text),
        "Mend them in the source, or give the target an empty table that takes them",
      ].join("\n"),
      { kind: "other", table: all[0].table, column: all[0].column },
    );
  }

  #describe({ table, column, row, reason, count }: Problem): string {
    const place = column === undefined ? "" : `, column "${column}"`;
    const least = this.partlySearched.has(table) ? "at least " : "";
    const more = count > 1 ? ` (and ${least}${counted(count - 1)} more)` : "";
    return `table "${table}", row ${row}${place}: ${reason}${more}`;
  }
}

/** A count with commas between its thousands. */
export function counted(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ",");
}

/** The start of a value, on one line. */
export function describeValue(value: unknown): string {
  if (value === null) return "NULL";
  const isBlob = value instanceof Uint8Array;
  const whole = isBlob ? toHex(value.subarray(0, 31)) : String(value);
  const text = whole.length > 60 ? `${whole.slice(0, 60)}…` : whole;
  if (isBlob) return `x'${text}'`;
  const isPlain = typeof value !== "string" || /^-?[1-9]\d*$/.test(text);
  return isPlain ? text : JSON.stringify(text);
}

/** Points at a row by some of its values, as in `(id = 7)`. */
export function describeRow(
  columns: readonly { readonly name: string }[],
  values: readonly unknown[],
): string {
  const pairs = columns
    .map(({ name }, i) => `${name} = ${describeValue(values[i])}`);
  return `(${pairs.join(", ")})`;
}

/** The error for a copy that cannot go on, for a reason other than a value. */
export function cannotCopy(reason: string, table?: string): DatabaseError {
  return new DatabaseError(`Cannot copy: ${reason}`, { kind: "other", table });
}

/** Runs `work`, and says in an error of the database what was being done. */
export async function during<T>(
  action: string,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DatabaseError) || !error.sql) throw error;
    throw new DatabaseError(`Cannot ${action}: ${reasonOf(error)}`, {
      ...error,
      // Without `sql`, an outer call of `during` leaves the message alone.
      sql: undefined,
      cause: error,
    });
  }
}

/** The message of a database's error, with the key that PostgreSQL adds to it. */
export function reasonOf({ message, cause, kind }: DatabaseError): string {
  const { detail } = (cause ?? {}) as { detail?: string };
  const namesKey = kind === "unique" || kind === "foreign_key";
  return detail && namesKey
    ? `${message}. ${detail.replace(/\.$/, "")}`
    : message;
}
