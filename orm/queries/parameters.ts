// Other tools' ways to write a parameter, which all become `:name`: sqlc's
// `sqlc.arg(name)` and `@name`, and the numbered `$1` and `?`.
import {
  type Edit,
  mask,
  spanOf,
  type Syntax,
  unquote,
} from "../../conn/internal.ts";

/** A parameter in one of those spellings. */
interface ForeignParameter {
  readonly start: number;
  readonly end: number;
  /** A numbered one gets a name here, until the query suggests a better one. */
  readonly name: string;
  readonly isNumbered: boolean;
  /** Whether it is written `sqlc.narg(name)`. */
  readonly nullable: boolean;
  /** Whether it is numbered and alone after IN, where it is one value and no list. */
  readonly needsParentheses: boolean;
}

const NAME = String.raw`[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*`;
const MACRO = String.raw`\bsqlc\.(n?arg|slice)\s*\(([^()]+)\)`;
/** PostgreSQL has operators with `@` and `?`. */
const PATTERNS = {
  postgres: RegExp(
    String.raw`${MACRO}|(?<![\w<@^)\]'])@(${NAME})|(?<![\w$])\$(\d+)`,
    "gi",
  ),
  sqlite: RegExp(
    String.raw`${MACRO}|(?<![\w$])[@$](${NAME})|(?:(?<![\w$])\$(?=\d)|\?)(\d*)`,
    "gi",
  ),
};

export function findForeign(sql: string, syntax: Syntax): ForeignParameter[] {
  const masked = mask(sql, syntax);
  const pattern = syntax.hasQuestionOperator
    ? PATTERNS.postgres
    : PATTERNS.sqlite;
  let highest = 0;
  return Array.from(masked.matchAll(pattern), (match) => {
    const [, macro, , plain, digits] = match;
    const { start, end } = spanOf(match);
    const number = digits === undefined ? 0 : Number(digits) || highest + 1;
    highest = Math.max(highest, number);
    const name = macro
      ? toName(unquote(sql.slice(sql.indexOf("(", start) + 1, end - 1).trim()))
      : plain ?? `parameter_${number}`;
    const needsParentheses = number > 0 &&
      /\bIN\s*\(\s*$/i.test(masked.slice(0, start));
    const nullable = macro?.toLowerCase() === "narg";
    return {
      start,
      end,
      name,
      isNumbered: number > 0,
      nullable,
      needsParentheses,
    };
  });
}

/** What is left of `text` as the name of a parameter. */
export function toName(text: string): string {
  return text.replace(/[^\w\u0080-\uffff]+/g, "_").replace(/^(?=\d|$)/, "_");
}

/** The edits that write each as `:name`. `names` has the better names. */
export function respell(
  sql: string,
  all: readonly ForeignParameter[],
  names: ReadonlyMap<string, string> = new Map(),
): Edit[] {
  return all.map(({ start, end, name, needsParentheses }) => {
    const text = `:${names.get(name) ?? name}`;
    const before = /[\s(,=<>]/.test(sql[start - 1]) ? "" : " ";
    const after = /\w/.test(sql[end] ?? "") ? " " : "";
    return {
      start,
      end,
      text: needsParentheses ? `(${text})` : before + text + after,
    };
  });
}
