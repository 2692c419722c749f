// Classic SQLite takes "text" for a string where no column has that name, and old
// migrations and dumps rely on it. Whether an engine does depends on how its library
// was built, so such strings get single quotes before a migration runs.
import { DatabaseError } from "../base/errors.ts";
import type { MigratorContext } from "../seam/migrator.ts";
import { applyEdits } from "../sql/edits.ts";
import { Statement } from "../sql/statement.ts";
import { forEachToken } from "../sql/tokens.ts";
import { type Token, unquote } from "./engines/clauses.ts";
import { missingColumn, VIEW_OR_TRIGGER } from "./missing_column.ts";
import { quoteName, quoteText, SQLITE_SYNTAX } from "./syntax.ts";

/** A piece in double quotes. */
interface Quoted extends Token {
  readonly value: string;
  /** Whether it stands where a misspelled column is likelier than a string. */
  readonly isLikeColumn: boolean;
}

const MAY_HAVE_STRINGS =
  /^(?:SELECT|VALUES|INSERT|REPLACE|UPDATE|DELETE|CREATE(?! VIRTUAL)|ALTER)\b/;
const COMPARISON = /^(?:[=<>!]|IS|IN|NOT|LIKE|GLOB|BETWEEN|ISNULL|NOTNULL)$/;

/**
 * Gives `statement` with its double-quoted strings in single quotes, and those strings.
 * `file` has all the statements of its file.
 */
export async function withSingleQuotedStrings(
  context: MigratorContext,
  statement: Statement,
  file: readonly Statement[],
): Promise<{ statement: Statement; strings: string[] }> {
  const { sql, parts: [{ firstWords, verb }] } = statement;
  if (
    !sql.includes('"') ||
    !MAY_HAVE_STRINGS.test(firstWords.replace("WITH", verb))
  ) {
    return { statement, strings: [] };
  }
  const tokens = tokensOf(sql);
  // A view or a trigger may name a column that is yet to be added.
  const isViewOrTrigger = VIEW_OR_TRIGGER.test(firstWords);
  const coming = isViewOrTrigger
    ? newColumns(file.slice(file.indexOf(statement)))
    : [];
  const quoted = findQuoted(sql, tokens);
  const strings = new Set<Quoted>();
  /** Puts `strings` in single quotes, and `names` in backticks, which no engine takes for a string. */
  const spell = (names: readonly Quoted[]): string =>
    applyEdits(
      sql,
      [...new Set([...names, ...strings])].map((it) => ({
        ...it,
        text: strings.has(it) ? quoteText(it.value) : quoteName(it.value),
      })),
    );
  const lacking = () => missingColumn(context, spell(quoted), firstWords);

  // Plain rows have no columns in reach, and may have thousands of strings.
  const values = tokens.find((it) => it.upper === "VALUES");
  const isPlainRows = verb === "INSERT" && values &&
    !tokens.some((it) => /^(?:SELECT|CONFLICT|RETURNING)$/.test(it.upper));
  if (isPlainRows) {
    for (const it of quoted) if (it.start > values.start) strings.add(it);
  }
  const tried = new Set<string>();
  let name = isPlainRows ? undefined : await lacking();
  for (; name !== undefined && !tried.has(name); name = await lacking()) {
    tried.add(name);
    const suspects = quoted.filter((it) =>
      it.value === name && !it.isLikeColumn &&
      !coming.includes(name.toUpperCase())
    );
    for (const it of suspects) strings.add(it);
  }
  // One word can be a column in one place and a string in another.
  if (name === undefined && !isPlainRows) {
    for (const it of [...strings]) {
      if (quoted.filter(({ value }) => value === it.value).length === 1) {
        continue;
      }
      strings.delete(it);
      if (await lacking() !== undefined) strings.add(it);
    }
  }
  if (!isViewOrTrigger && quoted.some((it) => it.value === name)) {
    throw new DatabaseError(
      `no such column: "${name}". If it is a string, write it in single quotes`,
      { kind: "other", code: "SQLITE_ERROR", sql },
    );
  }
  if (name !== undefined) {
    for (const it of strings) if (it.value === name) strings.delete(it);
  }
  return {
    statement: strings.size > 0
      ? new Statement(spell([]), SQLITE_SYNTAX)
      : statement,
    strings: [...new Set(Array.from(strings, (it) => it.value))],
  };
}

function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  forEachToken(sql, SQLITE_SYNTAX, (kind, start, end) => {
    const upper = sql.slice(start, end).toUpperCase();
    tokens.push({ kind, upper, start, end });
  });
  return tokens;
}

/** The names, in upper case, that `statements` give by ADD COLUMN or RENAME … TO. */
function newColumns(statements: readonly Statement[]): string[] {
  return statements.flatMap(({ sql, parts }) => {
    if (!parts[0].firstWords.startsWith("ALTER TABLE")) return [];
    const words = tokensOf(sql).map((it) => it.upper)
      .filter((it) => it !== "COLUMN");
    const name = words.find((_, at) => /^(?:ADD|TO)$/.test(words[at - 1]));
    return name ? unquote(name) : [];
  });
}

function findQuoted(sql: string, tokens: readonly Token[]): Quoted[] {
  const quoted: Quoted[] = [];
  /** For each open parenthesis, whether a SELECT's list of columns is being read. */
  const inList = [false];
  const hasTable = tokens.some((it) => it.upper === "FROM");
  for (const [index, token] of tokens.entries()) {
    const { upper, start, end } = token;
    if (upper === "(") inList.unshift(false);
    else if (upper === ")") inList.shift();
    else if (/^(?:SELECT|FROM|;)$/.test(upper)) inList[0] = upper === "SELECT";
    if (!/^"(?:[^"]|"")*"$/.test(upper)) continue;
    const [before, after] = [-1, 1].map((by) =>
      tokens[index + by]?.upper ?? ""
    );
    // The name of a function, or of a table before its columns.
    if (after === "(") continue;
    const value = unquote(sql.slice(start, end));
    const isSelected = hasTable && inList[0] &&
      /^(?:SELECT|DISTINCT|,)$/.test(before) && /^(?:,|FROM)$/.test(after);
    const isCompared = /^(?:WHERE|AND|OR|ON|NOT)$/.test(before) &&
      COMPARISON.test(after);
    const isLikeColumn = (isSelected || isCompared) &&
      /^[\p{L}_][\p{L}\d_]*$/u.test(value);
    quoted.push({ ...token, value, isLikeColumn });
  }
  return quoted;
}
