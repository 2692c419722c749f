import type { Dialect } from "../dialect.ts";
import { DatabaseError } from "../errors.ts";
import { describe, relations } from "./catalog.ts";
import { POSTGRES_SYNTAX, quoteName } from "./syntax.ts";
import { POSTGRES_TOOLING } from "./tooling.ts";
import { bind, encoder, list } from "./values.ts";

/** PostgreSQL's facts and SQL. */
export const POSTGRES: Dialect = {
  name: "postgres",
  syntax: POSTGRES_SYNTAX,
  parameterPrefix: "$",
  hasQuestionOperator: true,
  hasSessions: true,
  lockRows: " FOR UPDATE",
  tooling: POSTGRES_TOOLING,
  quote: quoteName,
  bind,
  encoder,
  // The server says each column's type, so the driver has converted already.
  decoder: () => undefined,
  list,
  anyOf(column, values, add) {
    const items = add(list(values));
    if (!column.isArray) {
      // As int8, a value past the column's range matches nothing, as on SQLite.
      const cast = column.kind === "integer" ? "::int8[]" : "";
      return `${column.comparable} = ANY(${items}${cast})`;
    }
    // There are no arrays of arrays.
    const cast = column.kind === "json" ? "jsonb[]" : column.cast;
    return `${column.comparable}::${cast} IN (SELECT unnest(${items}::text[])::${cast})`;
  },
  equals: (column, placeholder) =>
    `${column.comparable} = ${placeholder}` +
    (column.kind === "integer" && !column.isArray ? "::int8" : ""),
  relations,
  describe,
  isMissingName: (error) =>
    error instanceof DatabaseError &&
    (error.code === "42P01" || error.code === "42703"),
};
