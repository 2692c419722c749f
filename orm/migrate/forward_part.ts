// Taking from a file what is to run, by the comments of whichever tool it is for.
import type {
  Edit,
  ScannedStatement,
  Span,
  Syntax,
} from "../../conn/internal.ts";
import { applyEdits, spanOf, split } from "../../conn/internal.ts";
import { type Comment, findComments } from "./comments.ts";
import type { Migration } from "./folder.ts";
import type { Refuse } from "./hazards.ts";
import type { Markers } from "./markers.ts";
import * as markers from "./markers.ts";

/** What is to run of a file. */
interface ForwardPart {
  /** Its SQL, each piece on the line where the file has it. */
  readonly text: string;
  /** Whether the file is for another tool. */
  readonly isForOtherTool: boolean;
  /** Whether it tells that tool to use no transaction. */
  readonly refusesTransaction: boolean;
}

/** psql's guard around a dump, which means nothing to the server. */
const RESTRICT = /^\\restrict (\w+)$/m;
const SETTING_NO_TRANSACTION =
  /^\s*(?:run_in_transaction|executeInTransaction)\s*=\s*false\b/im;
const NO_PLACEHOLDERS = /^\s*placeholderReplacement\s*=\s*false\b/im;
/** Longer comments are prose, on which the patterns could also be slow. */
const LONGEST_MARKER = 200;
const REMOVES = /\b(?:DROP|DELETE|TRUNCATE)\b/;

/** Leaves out the undo parts. Refuses a file in which it is unclear what they are. */
export function forwardPart(
  migration: Migration,
  syntax: Syntax,
  refuse: Refuse,
): ForwardPart {
  const whole = migration.text;
  const comments = findComments(whole, syntax);
  const tool = findTool(comments);
  const { undoParts, kept, firstUp } = divide(whole, comments, tool, refuse);
  const guards = psqlGuards(whole).filter(({ start }) =>
    !undoParts.some((it) => it.start < start && start < it.end)
  );
  const edits = [...undoParts, ...guards].map((it) => blank(whole, it, ";"));
  for (const it of kept) {
    if (it.isInStatement && markers.STATEMENT_END.test(it.words)) {
      edits.push(blank(whole, it, ";"));
    } else if (tool === markers.PLAY && whole[it.start] === "#") {
      edits.push(blank(whole, it, " "));
    }
  }
  let text = applyEdits(whole, edits);

  const statements = split(text, syntax);
  const lookalike = findLookalike(kept, statements);
  if (lookalike) {
    const mark = tool
      ? "mark it as the file's own tool does"
      : 'start it with the line "-- Down Migration"';
    refuse(
      lookalike.start,
      `migrations only go forward, and this looks like the start of an undo part. If it is, remove that part or ${mark}. If not, reword the comment`,
    );
  }
  if (
    (tool === markers.NODE_PG_MIGRATE || tool === markers.BARE_WORDS) &&
    statements.length === 0 && split(whole, syntax).length > 0
  ) {
    refuse(
      undoParts[0]?.start ?? 0,
      "migrations only go forward, and this comment makes all of the file's SQL an undo part. If it is one, remove that SQL. If not, reword the comment",
    );
  }
  const first = statements[0]?.start ?? Infinity;
  if (undoParts.length > 0 && firstUp !== undefined && first < firstUp) {
    refuse(
      first,
      "this comes before the comment that starts the forward part. Move it below, or remove it",
    );
  }
  const unsupported = kept.find((it) => markers.UNSUPPORTED.test(it.words));
  if (unsupported && tool) {
    refuse(
      unsupported.start,
      `Mortise has no "${unsupported.words}". Remove it, and write what follows as plain SQL`,
    );
  }
  const fillsIn = migration.isFlyway &&
    !NO_PLACEHOLDERS.test(migration.settings);
  const template = fillsIn ? markers.PLACEHOLDER : tool?.template;
  for (const { start, end } of statements) {
    const found = template?.exec(text.slice(start, end));
    if (!found) continue;
    const why = `Mortise fills in no ${found[0]}. Write its value there`;
    refuse(start + found.index, why);
  }

  // Play ends a statement at each single semicolon, even in a string.
  if (tool === markers.PLAY) text = text.replaceAll(";;", ";");
  // The first file of MyBatis creates its history table, by default under this name.
  if (tool === markers.MYBATIS) {
    text = text.replaceAll("${changelog}", "CHANGELOG");
  }
  return {
    text,
    isForOtherTool: migration.isForOtherTool ||
      !!tool && tool !== markers.BARE_WORDS,
    refusesTransaction: SETTING_NO_TRANSACTION.test(migration.settings) ||
      comments.some((it) =>
        it.isLine && markers.NO_TRANSACTION.test(it.words) &&
        // goose alone has one such comment for both parts.
        (kept.includes(it) || /goose/i.test(it.words))
      ),
  };
}

/** The tool whose markers a file has, if any. */
function findTool(comments: readonly Comment[]): Markers | undefined {
  const heading = comments.filter((it) => it.isInHeading);
  return [...markers.TOOLS, markers.BARE_WORDS].find((tool) =>
    (tool === markers.BARE_WORDS ? heading : comments).some((it) =>
      marks(it, tool, tool.up) || marks(it, tool, tool.downAlone)
    )
  );
}

/** Whether `comment` is the marker `pattern` of `tool`. */
function marks(comment: Comment, tool: Markers, pattern?: RegExp): boolean {
  if (tool === markers.BARE_WORDS && comment.isInStatement) return false;
  return comment.isLine && !!pattern?.test(comment.words);
}

/** Finds the undo parts, and the comments outside them. */
function divide(
  text: string,
  comments: readonly Comment[],
  tool: Markers = {},
  refuse: Refuse,
): { undoParts: Span[]; kept: Comment[]; firstUp: number | undefined } {
  const firstUp = comments.find((it) => marks(it, tool, tool.up))?.start;
  const down = firstUp === undefined ? tool.downAlone : tool.down;
  const undoParts: { start: number; end: number }[] = [];
  const kept: Comment[] = [];
  let isUndoing = false;
  for (const comment of comments) {
    const { start, words, isLine, isInStatement } = comment;
    if (!isUndoing) {
      isUndoing = marks(comment, tool, down);
      if (isUndoing) undoParts.push({ start, end: text.length });
    } else if (marks(comment, tool, tool.up)) {
      isUndoing = false;
      undoParts.at(-1)!.end = start;
    } else if (
      isLine && !isInStatement && words.length <= LONGEST_MARKER &&
      markers.LIKE_UP.test(words)
    ) {
      refuse(
        start,
        "this looks like the start of a forward part, but it is inside the undo part, which never runs. Move that part up, or reword the comment",
      );
    }
    if (!isUndoing) kept.push(comment);
  }
  return { undoParts, kept, firstUp };
}

/** A comment that may be meant to start an undo part, and has SQL after it. */
function findLookalike(
  all: readonly Comment[],
  statements: readonly ScannedStatement[],
): Comment | undefined {
  const comments = all.filter((it) =>
    !it.isPassage && it.words.length <= LONGEST_MARKER
  );
  const hasUp = comments.some((it) => markers.LIKE_UP.test(it.words));
  const last = statements.findLast((it) => it.verb !== "COMMIT");
  let next = 0;
  return comments.find(({ start, words, isInHeading }, index) => {
    if (!last || start > last.start) return false;
    while (statements[next].end <= start) next++;
    const statement = statements[next];
    if (statement.start < start) return false;
    if (markers.LIKE_DOWN.some((it) => it.test(words))) return true;
    // With nothing before it to undo, it is the file's title.
    if (isInHeading && !hasUp) return false;
    const removes = REMOVES.test(statement.firstWords);
    if (markers.DOWN_LABEL.test(words) && removes && !isInHeading) return true;
    const below = comments[index + 1];
    const isAboveCommentedSql = below?.start < statement.start &&
      below.words.endsWith(";");
    return markers.LIKE_DOWN_OR_NOTE.some((it) => it.test(words)) &&
      (removes || !isAboveCommentedSql);
  });
}

/** The lines `\restrict` and `\unrestrict` that pg_dump puts around its output. */
function psqlGuards(text: string): Span[] {
  const key = RESTRICT.exec(text)?.[1];
  if (!key) return [];
  const lines = [
    ...text.matchAll(RegExp(`^\\\\(?:un)?restrict ${key}$`, "gm")),
  ];
  return lines.length > 1 ? lines.map(spanOf) : [];
}

/** An edit that leaves of a stretch only `first`, its length and its lines. */
function blank(text: string, { start, end }: Span, first: string): Edit {
  const rest = text.slice(start + 1, end).replace(/[^\n]/g, " ");
  return { start, end, text: first + rest };
}
