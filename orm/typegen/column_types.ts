// The TypeScript for the values of a column.
import type { Dialect, ValueType } from "../../conn/internal.ts";

/** A column of a table or of a query, or a parameter. */
export interface Typed extends ValueType {
  readonly name: string;
  readonly nullable: boolean;
}

/** What decides a column's type, beside the column. */
export interface TypingOptions {
  readonly dialect: Dialect;
  /** Whether every integer column may pass 2^53, whatever it is declared as. */
  readonly bigint: boolean;
}

/** Whether a value comes from the database, or goes to it by a model or a query. */
export type Direction = "read" | "write" | "parameter";

/** The methods of `Object.prototype`, which every object has to the compiler. */
const INHERITED =
  /^(?:constructor|to(?:Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable)$/;

/** A string literal. Older compilers end a line at U+2028 and U+2029. */
function literal(text: string): string {
  return JSON.stringify(text).replace(
    /[\u0085\u2028\u2029]/g,
    (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** What a model gives for `column`, or with `"write"` what it takes. */
export function typeOf(
  column: Typed,
  direction: Direction,
  typing: TypingOptions,
): string {
  const writes = direction !== "read";
  let members = scalar(column, direction, typing);
  if (column.isArray) {
    // No column can forbid NULL among its elements.
    let type = `(${[...members, "null"].join(" | ")})[]`;
    // In an array of JSON, an inner array is an element.
    const dimensions = column.kind === "json" ? 1 : column.dimensions;
    for (let depth = 1; depth < dimensions; depth++) {
      type = writes ? `(readonly ${type})[]` : `${type}[]`;
    }
    members = [writes ? `readonly ${type}` : type];
  }
  // Data that leaves out a column of such a name still seems to have the method.
  if (direction === "write" && INHERITED.test(column.name)) {
    members = [...members, `typeof Object.prototype.${column.name}`];
  }
  return [...members, ...column.nullable ? ["null"] : []].join(" | ");
}

/** Whether an integer of this type is declared with 64 bits. */
export function isBig({ castType, type }: ValueType): boolean {
  return /big|int8|serial8/i.test(castType ?? type);
}

/** A name as the key of a property. */
export function property(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name);
}

export function declareType(name: string, members: readonly string[]): string {
  // An empty interface would accept any object.
  if (members.length === 0) {
    return `export type ${name} = Record<string, never>;`;
  }
  const body = members.map((member) => `  ${member};\n`).join("");
  return `export interface ${name} {\n${body}}`;
}

/** The declaration of `Json`. */
export function jsonType({ bigint }: TypingOptions): string {
  return `/** Any JSON value. */
export type Json =
  | string
  | number${bigint ? "\n  | bigint" : ""}
  | boolean
  | null
  | Json[]
  | { [key: string]: Json };`;
}

function scalar(
  column: ValueType,
  direction: Direction,
  typing: TypingOptions,
): string[] {
  const writes = direction !== "read";
  if (column.enumLabels) return column.enumLabels.map(literal);
  const wide = ["number", "bigint"];
  switch (column.kind) {
    case "integer":
      return isBig(column) || typing.bigint ? wide : ["number"];
    case "real":
      return ["number"];
    case "text":
    case "date":
      return ["string"];
    case "boolean":
      return ["boolean"];
    case "timestamp":
      return direction === "write" ? ["Date", "string"] : ["Date"];
    case "json":
      // `object`, because no interface is assignable to an index signature.
      return writes ? ["Json", "object"] : ["Json"];
    case "blob":
      return ["Uint8Array"];
    case "numeric":
    case "other": {
      const isNumeric = column.kind === "numeric";
      if (isNumeric && writes) return [...wide, "string"];
      const readsAs = typing.dialect.readsAs(column);
      if (readsAs === "stored") return ["string", ...wide, "Uint8Array"];
      return readsAs === "number" && typing.bigint ? wide : [readsAs];
    }
  }
}
