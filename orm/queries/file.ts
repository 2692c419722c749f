// Splitting a file into its queries, each with its header and its comments.
import {
  mask,
  spanOf,
  split,
  type Syntax,
  type TypedQuery,
} from "../../conn/internal.ts";
import { commentsIn } from "../files/comments.ts";
import { lineAt } from "../files/text.ts";

/** A mistake at a place of a file. */
export class QueryError extends Error {
  constructor(message: string, readonly offset: number) {
    super(message);
  }
}

/** A line of a comment, without its marks. */
export interface Comment {
  readonly text: string;
  readonly offset: number;
}

/** A query as it is written. Offsets count from the start of its file. */
export interface WrittenQuery {
  readonly name: string;
  readonly returns: TypedQuery["returns"];
  readonly headerOffset: number;
  /** From its first token to its last, without a semicolon. */
  readonly sql: string;
  readonly offset: number;
  /** Those just above its header, and all after that. */
  readonly comments: readonly Comment[];
}

/** A `--` comment, or a block comment with all its lines. */
interface WholeComment {
  readonly lines: readonly Comment[];
  readonly offset: number;
  /** Whether it directly follows a comment that shares no line with SQL. */
  readonly adjoins: boolean;
}

/** A header, or a try at one, but not prose such as "name: the text for :name". */
const LOOKS_LIKE_HEADER =
  /^name\s*:\s*\S+(?:$|\s+:)|^name\s*:.*: ?(?:many|one|exec\w*|stream)\b/i;
/** An annotation, or a comment of that form with a misspelled first word. */
const ANNOTATION_START =
  /^@(?:(?:column|param|function)\b|(?:col|par|fun)\w*\s+\S+\s*:)/i;
const HEADER = /^name\s*:\s*(\S+)\s+:(many|one|exec(?:rows)?|stream)$/i;
const EMPTY_LINE = /\n[^\S\n]*\n/;

/** Words that a function of the generated module cannot be called. */
const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do
  else enum eval export extends false finally for function if implements import in
  instanceof interface let new null package private protected public return static
  super switch this throw true try typeof undefined var void while with yield
  NaN Infinity then exports require module CallOptions Queryable TypedQuery`
    .split(/\s+/),
);

/** `file:line:column`, as editors link it. */
export function placeOf(file: string, text: string, offset: number): string {
  const start = offset === 0 ? 0 : text.lastIndexOf("\n", offset - 1) + 1;
  return `${file}:${lineAt(text, offset)}:${
    [...text.slice(start, offset)].length + 1
  }`;
}

/** The queries of a file. Throws a {@linkcode QueryError} for its first mistake. */
export function readQueries(text: string, syntax: Syntax): WrittenQuery[] {
  const masked = mask(text, syntax);
  // Each header, with the index of the first comment that belongs to its query.
  const comments = readComments(text, masked, syntax);
  const headers: { header: WholeComment; from: number }[] = [];
  let least = 0;
  comments.forEach((header, at) => {
    if (!LOOKS_LIKE_HEADER.test(onlyLine(header))) return;
    let from = at;
    while (from > least && comments[from].adjoins) from--;
    headers.push({ header, from });
    least = at + 1;
  });
  const stray = masked.slice(0, headers[0]?.header.offset).search(/[^\s;]/);
  if (stray >= 0) {
    throw new QueryError(
      'This statement has no header, such as "-- name: listParts :many"',
      stray,
    );
  }
  if (headers.length > 0) {
    refuseAnnotations(
      comments.slice(0, headers[0].from).flatMap((it) => it.lines),
    );
  }
  return headers.map(({ header, from }, i) => {
    const next = headers[i + 1];
    const [, name, kind] = HEADER.exec(onlyLine(header)) ?? [];
    const fail = (message: string, offset = header.offset): never => {
      throw new QueryError(message, offset);
    };
    if (!name) {
      fail(
        'A header is "-- name: listParts", and then :many, :one, :exec or :stream',
      );
    }
    if (!/^[A-Za-z_]\w*$/.test(name) || RESERVED.has(name)) {
      fail(
        `A function cannot be called ${
          JSON.stringify(name)
        }. Choose a name of letters, digits and _ that JavaScript does not reserve`,
      );
    }
    const start = header.offset;
    const body = text.slice(start, next?.header.offset);
    const [part, second] = split(body, syntax);
    if (!part) fail(`${name} has no statement`);
    if (second) {
      fail(
        `${name} has a second statement. Give it a header of its own`,
        start + second.start,
      );
    }
    const own = comments.slice(from, next?.from).filter((it) => it !== header)
      .flatMap((it) => it.lines);
    const rest = body.slice(part.end).search(EMPTY_LINE);
    if (rest >= 0) {
      refuseAnnotations(
        own.filter((it) => it.offset > start + part.end + rest),
      );
    }
    return {
      name,
      returns: kind.toLowerCase().replace(
        "rows",
        "",
      ) as WrittenQuery["returns"],
      headerOffset: start,
      sql: body.slice(part.start, part.end),
      offset: start + part.start,
      comments: own,
    };
  });
}

/** The comments of `text`, which are where `masked` has spaces. */
function readComments(
  text: string,
  masked: string,
  syntax: Syntax,
): WholeComment[] {
  const comments: WholeComment[] = [];
  const unclosed = (offset: number): never => {
    throw new QueryError("This comment is not closed with */", offset);
  };
  // PostgreSQL's mask takes such a comment for a string.
  for (const { index } of masked.matchAll(/'+/g)) {
    if (text.startsWith("/*", index)) unclosed(index);
  }
  for (const gap of masked.matchAll(/ {2,}/g)) {
    let startsLine = gap.index === 0;
    let previousEnd = gap.index;
    for (
      const { start, end, isClosed } of commentsIn(text, spanOf(gap), syntax)
    ) {
      if (!isClosed) unclosed(start);
      const space = text.slice(previousEnd, start);
      const adjoins = previousEnd > gap.index && startsLine &&
        !EMPTY_LINE.test(space);
      startsLine ||= space.includes("\n");
      previousEnd = end;
      const written = text.slice(start, end);
      const lines = written.startsWith("/*")
        ? linesOf(written, start)
        : [{ text: written.replace(/^-+/, "").trim(), offset: start }];
      comments.push({ lines, offset: start, adjoins });
    }
  }
  return comments;
}

/** The lines of a block comment, without the stars at their edges. */
function linesOf(block: string, start: number): Comment[] {
  let end = block.length - 2;
  while (block[end - 1] === "*") end--;
  let next = start;
  return block.slice(0, end).split("\n").map((line, i) => {
    const offset = next + line.length - line.trimStart().length;
    next += line.length + 1;
    return {
      text: line.replace(i === 0 ? /^\/\**/ : /^\s*\*+/, "").trim(),
      offset,
    };
  });
}

/** The text of a comment that has only one line with any, as a header has. */
function onlyLine({ lines }: WholeComment): string {
  const filled = lines.filter((it) => it.text !== "");
  return filled.length === 1 ? filled[0].text : "";
}

export function isAnnotation({ text }: Comment): boolean {
  return ANNOTATION_START.test(text);
}

/** Apart from its query, an annotation would be lost, or go to the one before. */
function refuseAnnotations(comments: readonly Comment[]): void {
  const found = comments.find(isAnnotation);
  if (!found) return;
  throw new QueryError(
    "This annotation belongs to no query. Put it under its query's header",
    found.offset,
  );
}
