// From a query to what a session sends for it, and from the answers to its result.
import type { Result, RunOptions } from "../seam/driver.ts";
import { changesRows } from "../sql/split.ts";
import type { Query, Statement } from "../sql/statement.ts";
import type { Request } from "./channel.ts";
import { declaredTypes } from "./describe.ts";
import { encodeForTypes, needsParameterType } from "./encode.ts";
import { couldAlter, type KnownStatement, type Prepared } from "./prepared.ts";
import type { QueryParsers, ResultTypes } from "./result_types.ts";
import type { Answer } from "./steps.ts";

/** A request whose rows, if it has `types`, are read by Mortise's parsers. */
export interface OwnRequest extends Request {
  readonly types?: QueryParsers;
}

/** Whether {@linkcode toRequest} needs the types of the parameters. */
export function needsDescription(
  { statement, values }: Query,
  prepared?: Prepared,
): boolean {
  return (prepared !== undefined && statement.isRaw && values.length > 0) ||
    values.some(needsParameterType);
}

/** The request that runs `query`, as `prepared` if that is given and safe. */
export function toRequest(
  query: Query,
  { conversion }: RunOptions,
  prepared: Prepared | undefined,
  { parameterTypes: described = [] }: KnownStatement,
  resultTypes: ResultTypes,
): OwnRequest {
  let { statement, statement: { format, isRaw }, values } = query;
  if (prepared && isRaw && couldAlter(query, described)) prepared = undefined;
  let parameterTypes: number[] | undefined;
  if (values.some(needsParameterType)) {
    parameterTypes = declaredTypes(values, described);
    values = encodeForTypes(values, resultTypes.bases(described));
  }
  const types = conversion?.driverTypes
    ? undefined
    : resultTypes.parsers(conversion);
  const { text } = prepared ?? statement;
  const keys = typeof format === "object" ? format : undefined;
  return { name: prepared?.name, text, values, parameterTypes, types, keys };
}

export function toResult(results: Answer[], { format }: Statement): Result {
  let count = 0;
  for (const { command, rowCount } of results) {
    if (changesRows(command)) count += rowCount ?? 0;
  }
  const { rows, objects, fields } = results.at(-1)!;
  const columns = format === "names" ? fields.map((it) => it.name) : [];
  return { rows, objects, columns, count, fields };
}
