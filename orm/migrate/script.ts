// From the text of a migration to the statements to run.
import type { ScannedStatement, Span, Syntax } from "../../conn/internal.ts";
import { split, Statement } from "../../conn/internal.ts";
import { lineAt } from "../files/text.ts";
import type { Migration } from "./folder.ts";
import { forwardPart } from "./forward_part.ts";
import {
  type Refuse,
  refuseCascadingDrop,
  refuseOpenComment,
} from "./hazards.ts";

/** One statement of a file. */
export interface ScriptStep {
  readonly statement: Statement;
  /** Where it starts in the script's text. */
  readonly offset: number;
  /** Whether it ends a transaction that the file has begun. */
  readonly commits: boolean;
}

/** A migration that is checked and ready to run. */
export interface Script {
  readonly migration: Migration;
  /** The forward part, each piece on the line where the file has it. */
  readonly text: string;
  readonly inTransaction: boolean;
  readonly checksForeignKeys: boolean;
  readonly steps: readonly ScriptStep[];
}

export const NO_TRANSACTION = "-- mortise:no-transaction";
export const NO_KEY_CHECK = "-- mortise:no-foreign-key-check";
const ANY_DIRECTIVE = /^[ \t]*--[ \t]*mortise:[ \t]*(\S*)/gim;
const BEGIN = /^(?:BEGIN|START)\b/;
const END =
  /^(?:COMMIT|END|ABORT|ROLLBACK(?! (?:\w+ )?TO\b)|PREPARE TRANSACTION)\b/;
/** A BEGIN or COMMIT without options, which the file's own transaction replaces. */
const PLAIN =
  /^(?:BEGIN(?: DEFERRED| IMMEDIATE| EXCLUSIVE)?|START|COMMIT|END)(?: TRANSACTION| WORK)?$/;
/** The statements that fail inside a transaction. */
const NEEDS_NO_TRANSACTION =
  /^(?:VACUUM|(?:CREATE|DROP) (?:DATABASE|TABLESPACE|SUBSCRIPTION|(?:UNIQUE )?INDEX CONCURRENTLY)|REINDEX .*\b(?:CONCURRENTLY|SCHEMA|DATABASE|SYSTEM)|ALTER SYSTEM)\b/;

/** Names a place in a migration, for the start of a message. */
export function cannotApply(
  file: string,
  text: string,
  offset?: number,
): string {
  const line = offset === undefined ? "" : `, line ${lineAt(text, offset)}`;
  return `Cannot apply ${file}${line}`;
}

/** Splits a migration, and refuses what could commit it without its record. */
export function readScript(migration: Migration, syntax: Syntax): Script {
  const refuseIn = (text: string): Refuse => (offset, why) => {
    throw new Error(`${cannotApply(migration.file, text, offset)}: ${why}`);
  };
  const { text, isForOtherTool, refusesTransaction } = forwardPart(
    migration,
    syntax,
    refuseIn(migration.text),
  );
  if (isForOtherTool && migration.programBefore) {
    throw new Error(
      `${
        cannotApply(migration.file, text)
      }: it follows ${migration.programBefore}, and Mortise runs only SQL. Write that in SQL, or remove it if the database has had it`,
    );
  }
  const refuse = refuseIn(text);
  const parts = split(text, syntax);
  const directives = readDirectives(text.slice(0, parts[0]?.start), refuse);
  const inTransaction = !directives.has(NO_TRANSACTION) &&
    !refusesTransaction &&
    !(isForOtherTool && needsNoTransaction(text, parts));
  refuseOpenComment(text, parts, syntax, refuse);
  if (!inTransaction) refuseCascadingDrop(text, parts, refuse);

  const steps: ScriptStep[] = [];
  let begunAt: number | undefined;
  let hasEnded = false;
  for (const { start, end, firstWords, verb, parameters } of parts) {
    const [begins, ends] = [BEGIN.test(firstWords), END.test(firstWords)];
    if (isForOtherTool && PLAIN.test(firstWords)) {
      // Tools that begin no transaction themselves take any number, and a spare COMMIT.
      if (inTransaction || ends && begunAt === undefined) continue;
    }
    if (begins || ends) {
      if (begins === (begunAt !== undefined)) {
        refuse(start, `${verb} ${begins ? "inside a" : "without a"} BEGIN`);
      }
      begunAt = begins ? start : undefined;
      if (inTransaction) {
        if (hasEnded || !PLAIN.test(firstWords)) {
          refuse(
            start,
            `the file runs in one transaction, which this ${verb} would change. Remove it, or start the file with "${NO_TRANSACTION}"`,
          );
        }
        hasEnded = ends;
        continue;
      }
    }
    const statement = withoutPlaceholders(text.slice(start, end), syntax) ??
      refuse(start, placeholderProblem(text, parameters));
    const commits = verb === "COMMIT" || verb === "END";
    steps.push({ statement, offset: start, commits });
  }
  if (begunAt !== undefined) refuse(begunAt, "BEGIN without a COMMIT");
  const checksForeignKeys = !directives.has(NO_KEY_CHECK);
  return { migration, text, inTransaction, checksForeignKeys, steps };
}

/** Mortise's own directives, which are the first lines of the `heading`. */
function readDirectives(heading: string, refuse: Refuse): Set<string> {
  const directives = new Set<string>();
  for (const { index, 1: word } of heading.matchAll(ANY_DIRECTIVE)) {
    const isFirst = !heading.slice(0, index).replace(ANY_DIRECTIVE, "").trim();
    const given = `-- mortise:${word.toLowerCase()}`;
    const meant = /^no.?f|key/i.test(word) ? NO_KEY_CHECK : NO_TRANSACTION;
    if (isFirst && given === meant) directives.add(given);
    else if (/^no.?(?:tr|f)/i.test(word) || isFirst && directives.size === 0) {
      refuse(index, `write "${meant}" just so, as the first line`);
    }
  }
  return directives;
}

/**
 * Whether a file can only work without a transaction around it. Flyway finds that
 * out by itself, and golang-migrate and Prisma never begin one.
 */
function needsNoTransaction(
  text: string,
  parts: readonly ScannedStatement[],
): boolean {
  let hasNewEnumValue = false;
  return parts.some(({ start, end, firstWords, verb }, index) => {
    hasNewEnumValue ||= firstWords.startsWith("ALTER TYPE") &&
      /\bADD\s+VALUE\b/i.test(text.slice(start, end));
    // What follows the COMMIT may use that value, which its own transaction may not.
    return NEEDS_NO_TRANSACTION.test(firstWords) ||
      hasNewEnumValue && verb === "COMMIT" && index < parts.length - 1;
  });
}

function placeholderProblem(text: string, parameters: readonly Span[]): string {
  // SQLite reads the end of `'1'::int` as a placeholder.
  const isCast = parameters.some(({ start }) =>
    text.startsWith("::", start - 1)
  );
  return isCast
    ? 'SQLite has no "::" cast. Write CAST(… AS …)'
    : "a migration has no values to bind to a placeholder";
}

/** The statement, unless it has placeholders, which SQLite would take for NULL. */
function withoutPlaceholders(
  sql: string,
  syntax: Syntax,
): Statement | undefined {
  try {
    const statement = new Statement(sql, syntax);
    return statement.valueCount === 0 ? statement : undefined;
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}
