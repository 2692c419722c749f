// From the result of a raw query to row objects, with the option `decode`.
import { describe, listNames } from "../base/arguments.ts";
import { isPlainObject, type Row } from "../base/objects.ts";
import type { Result } from "../seam/driver.ts";
import type { ColumnKind, ColumnType } from "../seam/tables.ts";
import type { Statement } from "../sql/statement.ts";
import {
  conflictingNames,
  type RowBuilder,
  rowBuilder,
} from "../values/rows.ts";
import type { Call } from "./call.ts";

export type RawRows = (result: Result) => Row[];

const TYPE_NAMES: Record<ColumnKind, string> = {
  boolean: "boolean,bool",
  timestamp: "timestamp,timestamptz,datetime",
  date: "date",
  json: "json,jsonb",
  integer: "integer,int,smallint,bigint,serial",
  real: "real,double precision,float",
  numeric: "numeric,decimal",
  text: "text,varchar",
  blob: "blob,bytea",
  other: "any,uuid",
};

const KINDS = new Map(
  Object.entries(TYPE_NAMES).flatMap(([kind, names]) =>
    names.split(",").map((name) => [name, kind as ColumnKind])
  ),
);

/** The usual name of each kind, for messages. */
export const TYPE_ADVICE: string = `use one of ${
  listNames(Object.values(TYPE_NAMES).map((it) => it.split(",")[0]))
}, with [] after it for an array`;

/** The type that a name such as `"timestamp"` or `"text[]"` stands for, if any. */
export function typeNamed(name: string): ColumnType | undefined {
  const type = name.toLowerCase();
  const kind = KINDS.get(type.replace(/(?:\[\])+$/, ""));
  return kind && { type, kind, isArray: type.endsWith("]") };
}

/** Checks the options before the query runs, and gives what makes its rows. */
export function rawRows(
  call: Call,
  statement: Statement,
  options: unknown,
): RawRows {
  const decodersOf = decodersFor(call, statement, options);
  return (result) => {
    const { rows, columns } = result;
    if (rows.length === 0) return [];
    const { hasRepeats, toRow } = layoutOf(statement, columns);
    if (hasRepeats) warnOfConflicts(call, result);
    const decoders = decodersOf(result);
    return rows.map(decoders ? rowBuilder(columns, decoders) : toRow);
  };
}

function warnOfConflicts({ log }: Call, { columns, rows }: Result): void {
  for (const name of conflictingNames(columns, rows)) {
    log.warnOnce(
      `A query has two columns called "${name}" with different values, and its rows keep only the last. Give one of them an alias`,
    );
  }
}

/** What is worked out from the names of a result's columns. */
interface Layout {
  readonly columns: readonly string[];
  readonly hasRepeats: boolean;
  /** For rows that need no decoding. */
  readonly toRow: RowBuilder;
}

/** The layout of the latest result of each statement. */
const layouts = new WeakMap<Statement, Layout>();

function layoutOf(statement: Statement, columns: readonly string[]): Layout {
  const known = layouts.get(statement);
  const isSame = known?.columns === columns ||
    known?.columns.length === columns.length &&
      known.columns.every((name, i) => name === columns[i]);
  if (isSame) return known;
  const hasRepeats = new Set(columns).size < columns.length;
  const layout = { columns, hasRepeats, toRow: rowBuilder(columns) };
  layouts.set(statement, layout);
  return layout;
}

const driversDecoders = (result: Result): Result["decoders"] => result.decoders;

/** Checks the option `decode`, and gives what finds the decoders of some rows. */
export function decodersFor(
  { dialect, conversion, log }: Call,
  statement: Statement,
  options: unknown,
): (result: Result) => Result["decoders"] {
  const option = (options as Row | undefined)?.decode;
  if (option === undefined || option === null) return driversDecoders;
  const types = readTypes(option);
  return (result) => {
    const missing = [...types.keys()]
      .filter((name) => !result.columns.includes(name));
    if (missing.length > 0) {
      const message = `Cannot decode ${
        listNames(missing)
      }: the query's columns are ${listNames(result.columns)}`;
      // A write has happened by now, so it must not be reported as failed.
      if (statement.isReadOnly) throw new TypeError(message);
      log.warnOnce(message);
    }
    return result.columns.map((name, i) =>
      types.has(name)
        ? dialect.decoderAs(types.get(name)!, conversion, result, i)
        : result.decoders?.[i]
    );
  };
}

function readTypes(option: unknown): Map<string, ColumnType> {
  if (!isPlainObject(option)) {
    throw new TypeError(
      `Cannot use ${
        describe(option)
      } as the option "decode": pass an object such as { latest: "timestamp" }`,
    );
  }
  const types = new Map<string, ColumnType>();
  for (const [column, given] of Object.entries(option)) {
    if (given === undefined) continue;
    const type = typeof given === "string" && typeNamed(given);
    if (!type) {
      throw new TypeError(
        `Cannot decode "${column}" as that type: ${TYPE_ADVICE}`,
      );
    }
    types.set(column, type);
  }
  return types;
}
