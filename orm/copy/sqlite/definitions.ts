// What only the text of SQLite's CREATE statements tells, since no pragma does.
import {
  forEachToken,
  SQLITE_SYNTAX,
  unquote,
} from "../../../conn/internal.ts";
import type { Check, Index } from "../schema.ts";

/** A token, or all that is between a pair of parentheses. */
interface Piece {
  /** As it is written. A group has no parentheses around it. */
  readonly text: string;
  /** The text of a bare word in upper case, "(" for a group, and else nothing. */
  readonly word: string;
  /** Whether a space or a comment comes before it. */
  readonly isSpaced: boolean;
}

/** The pieces of `sql`, in a list for each part between its commas. */
function piecesOf(sql: string): Piece[][] {
  const parts: Piece[][] = [[]];
  let depth = 0;
  let opened = 0;
  let previousEnd = 0;
  const add = (text: string, word: string, start: number, end: number) => {
    parts.at(-1)!.push({ text, word, isSpaced: start > previousEnd });
    previousEnd = end;
  };
  forEachToken(sql, SQLITE_SYNTAX, (kind, start, end) => {
    const text = sql.slice(start, end);
    if (text === "(") {
      if (depth++ === 0) opened = end;
    } else if (text === ")") {
      if (--depth === 0) add(sql.slice(opened, start), "(", opened - 1, end);
    } else if (depth > 0) return;
    else if (text === ",") parts.push([]);
    else add(text, kind === "word" ? text.toUpperCase() : "", start, end);
  });
  return parts;
}

/** The pieces of each part between the parentheses of a table's definition. */
function bodyOf(sql: string): Piece[][] {
  return piecesOf(piecesOf(sql)[0].find((it) => it.word === "(")?.text ?? "");
}

/** Whether a CREATE VIRTUAL TABLE has the argument `content = …`. */
export function hasContentOption(sql: string): boolean {
  return bodyOf(sql)
    .some(([name, next]) => name?.word === "CONTENT" && next?.text === "=");
}

/** The facts of a CREATE TABLE. */
export interface TableDefinition {
  hasAutoincrement: boolean;
  readonly checks: Check[];
  /** In the order in which they are written. */
  readonly foreignKeys: { name?: string; isDeferred: boolean }[];
  /** The columns or constraints that have a collation or an ON CONFLICT. */
  readonly clauses: { kind: string; name: string }[];
}

export function readTableDefinition(sql: string): TableDefinition {
  const found: TableDefinition = {
    hasAutoincrement: false,
    checks: [],
    foreignKeys: [],
    clauses: [],
  };
  for (const pieces of bodyOf(sql)) {
    const isColumn = !/^(?:CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/
      .test(pieces[0]?.word);
    const subject = isColumn
      ? unquote(pieces[0]?.text ?? "")
      : pieces.find((it) => it.word === "(")!.text;
    const nameBefore = (at: number): string | undefined =>
      pieces[at - 2]?.word === "CONSTRAINT"
        ? unquote(pieces[at - 1].text)
        : undefined;
    pieces.forEach(({ word, text }, i) => {
      const next = pieces[i + 1];
      const note = (kind: string) =>
        found.clauses.push({ kind, name: subject });
      const isKeyList = word === "(" && pieces[i - 1]?.word === "KEY";
      if (
        word === "AUTOINCREMENT" ||
        isKeyList && /\sAUTOINCREMENT\s*$/i.test(text)
      ) {
        found.hasAutoincrement = true;
      } else if (word === "CHECK") {
        found.checks.push({ name: nameBefore(i), sql: next.text.trim() });
      } else if (word === "REFERENCES") {
        const start = pieces[i - 3]?.word === "FOREIGN" ? i - 3 : i;
        found.foreignKeys.push({ name: nameBefore(start), isDeferred: false });
      } else if (word === "DEFERRABLE" && pieces[i - 1].word !== "NOT") {
        const key = found.foreignKeys.at(-1);
        if (key) key.isDeferred = pieces[i + 2]?.word === "DEFERRED";
      } else if (word === "COLLATE" && !/^\W?binary\W?$/i.test(next.text)) {
        note(`collation ${next.text} of the column`);
      } else if (word === "ON" && next.word === "CONFLICT") {
        note(`ON CONFLICT ${pieces[i + 2].word} on`);
      } else if (!isColumn && word === "(" && /\bCOLLATE\b/i.test(text)) {
        if (pieces[i - 1].word !== "CHECK") note("collation in the key");
      }
    });
  }
  return found;
}

/** The columns or expressions of a CREATE INDEX, and its condition. */
export function readIndexDefinition(
  sql: string,
): Pick<Index, "parts" | "where"> {
  const [pieces] = piecesOf(sql);
  const list = pieces.findIndex((it) => it.word === "(");
  const parts = piecesOf(pieces[list].text).map((part) => {
    const { word } = part.at(-1)!;
    const hasOrder = part.length > 1 && (word === "ASC" || word === "DESC");
    return {
      sql: joined(hasOrder ? part.slice(0, -1) : part),
      isDescending: hasOrder && word === "DESC",
    };
  });
  return { parts, where: joined(pieces.slice(list + 2)) || undefined };
}

function joined(pieces: readonly Piece[]): string {
  return pieces.map(({ text, word, isSpaced }) =>
    (isSpaced ? " " : "") + (word === "(" ? `(${text})` : text)
  ).join("").trim();
}
