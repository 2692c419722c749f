// Carrying the expression of a check or an index over to the other database. Only
// what means the same on both is taken. Anything else is left behind.
import { forEachToken, type Syntax, unquote } from "../../conn/internal.ts";
import { type Column, named, quoteNames } from "./schema.ts";

/** What is known of the table that an expression belongs to. */
export interface ExpressionContext {
  /** That of the database which the expression comes from. */
  readonly syntax: Syntax;
  /** The columns on PostgreSQL, whichever way the copy goes. */
  readonly columns: readonly Column[];
}

const KEYWORD = /^(?:AND|OR|NOT|IS|NULL|IN|BETWEEN|TRUE|FALSE)$/i;
const FUNCTION = /^(?:lower|upper|length|abs|coalesce)$/i;
const NUMERIC = "integer|bigint|smallint|numeric|double precision|real";

/** Gives `sql` in a form that both databases take, if it has one. */
export function portableExpression(
  sql: string,
  { syntax, columns }: ExpressionContext,
): string | undefined {
  // Strings and columns are put aside, and `@1` and `#1` mark their places.
  const strings: string[] = [];
  let outline = "";
  let previousEnd = 0;
  forEachToken(sql, syntax, (kind, start, end) => {
    let text = sql.slice(start, end);
    const isName = kind === "quoted" ||
      kind === "word" && !KEYWORD.test(text) &&
        !/^\s*\(/.test(sql.slice(end)) && !outline.endsWith("::");
    const column = isName && named(columns, unquote(text));
    if (text[0] === "'") text = `@${strings.push(text) - 1}`;
    else if (column) text = `#${columns.indexOf(column)}`;
    else if (/^[@#]/.test(text)) text = "?";
    outline += (start > previousEnd ? " " : "") + text;
    previousEnd = end;
  });

  // Without its cast to text, a number would compare as a number.
  const castToText = outline.matchAll(/#(\d+)\)?::(?:text|character|bpchar)/g);
  if ([...castToText].some(([, place]) => !isText(columns[Number(place)]))) {
    return undefined;
  }

  // PostgreSQL spells out casts, and writes IN as a comparison with an array.
  outline = outline
    .replace(
      RegExp(`@(\\d+)::(?:${NUMERIC})\\b`, "g"),
      (_, place) => strings[place].slice(1, -1),
    )
    .replace(/::(?:text|character varying|bpchar)(?:\[\])?(?![\w(])/g, "")
    .replace(/(?<=(?<![#\d])\d+\)?)::(?:numeric|double precision)(?!\()/g, "")
    .replace(/(?<=@\d+)::\w+/g, "")
    .replace(
      /(= ANY|<> ALL) \((?:\(ARRAY\[([^\]]*)\]\)|ARRAY\[([^\]]*)\])\)/g,
      (_, test, a, b) => `${test[0] === "=" ? "IN" : "NOT IN"} (${a ?? b})`,
    )
    .replaceAll("==", "=")
    .replace(
      /#(\d+) ?(=|<>|!=|IN) ?([01](?![\d.])|\([01], ?[01]\))/gi,
      (all, place, test, bits) =>
        columns[place].type === "bool"
          ? `#${place} ${test} ${
            bits.replaceAll("0", "false").replaceAll("1", "true")
          }`
          : all,
    );

  const words = outline.match(/[a-z_]\w*/gi) ?? [];
  const compared = [...outline.matchAll(/#(\d+)\b(?! IS (?:NOT )?NULL)/gi)];
  const isPortable = /^[\w\s@#(),.<>=!+*-]+$/.test(outline) &&
    words.every((it) => KEYWORD.test(it) || FUNCTION.test(it)) &&
    !ordersText(outline, columns) && !computesDecimals(outline, columns) &&
    (/^ ?#\d+$/.test(outline) ||
      compared.every(([, place]) => comparesAlike(columns[Number(place)])));
  if (!isPortable) return undefined;
  return outline.trim().replace(
    /([@#])(\d+)/g,
    (_, mark, place) =>
      mark === "@" ? strings[place] : quoteNames(columns[place].name),
  );
}

/** SQLite orders text by its bytes, and PostgreSQL by a language or an enum. */
function ordersText(outline: string, columns: readonly Column[]): boolean {
  const texts = outline
    .replace(/length ?\(+#\d+\)+|<>/gi, "0")
    .replace(
      /#(\d+)/g,
      (_, place) =>
        /^(?:int\d|float8|numeric)\b/.test(columns[place].type) ? "0" : "@",
    );
  return /@\d*[ )]*(?:[<>]|(?:NOT )?BETWEEN)|[<>]=?[ (]*@/i.test(texts);
}

/** SQLite computes with floats, in which 0.1 * 3 is not 0.3, and `numeric` is exact. */
function computesDecimals(
  outline: string,
  columns: readonly Column[],
): boolean {
  const hasOperator = /[\d)] ?[+*-]/.test(outline);
  return hasOperator && (outline.includes(".") ||
    [...outline.matchAll(/#(\d+)/g)]
      .some(([, place]) => columns[Number(place)].type.startsWith("numeric")));
}

function isText({ type, labels }: Column): boolean {
  return !!labels || /^(?:text|varchar)\b/.test(type);
}

/** SQLite compares the other types by their spelling, and not by their meaning. */
function comparesAlike(column: Column): boolean {
  return !column.type.endsWith("]") &&
    (isText(column) || /^(?:int\d|float8|numeric|bool)\b/.test(column.type));
}
