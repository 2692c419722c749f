import type { Syntax } from "../sql/tokens.ts";

/** SQLite's lexical rules. */
export const SQLITE_SYNTAX: Syntax = {
  quote: quoteName,
  parameterPrefix: "?",
  hasQuestionOperator: false,
  hasArrays: false,
  bracketNames: true,
  namedParameters: true,
  dollarAndEscapeStrings: false,
  nestedComments: false,
  lineEnd: /\n/g,
  hasBody: /^(?:EXPLAIN (?:QUERY PLAN )?)?CREATE (?:TEMP(?:ORARY)? )?TRIGGER\b/,
  bodyOpener: [undefined, "BEGIN"],
};

/**
 * Quotes a name. With backticks, because SQLite takes a double-quoted name that
 * matches no column for a string, and a mistake would pass in silence.
 */
export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** `text` as a string literal. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
