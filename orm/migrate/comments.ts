// Finding the comments of a migration, in which tools put their markers.
import { forEachToken, type Span, type Syntax } from "../../conn/internal.ts";
import { commentsIn } from "../files/comments.ts";

/** A comment of a file. */
export interface Comment extends Span {
  /** Its text without the marks, dashes and spaces around it. */
  readonly words: string;
  /** Whether it is a line by itself, as every tool's markers are. */
  readonly isLine: boolean;
  /** Whether it has words on several lines, or holds a `--` comment, as no marker does. */
  readonly isPassage: boolean;
  /** Whether no SQL comes before it. */
  readonly isInHeading: boolean;
  /** Whether a statement has begun before it, and has had no semicolon yet. */
  readonly isInStatement: boolean;
}

/** Play's files start with comments in `#`, which neither database takes. */
const HASH_HEADING = /^(?:[ \t]*(?:(?:#|--).*)?\n)*/;
const AROUND_WORDS = /^(?:\/\*)?[\s#-]*|(?<![\s-])[\s-]*(?:\*\/)?$/g;
const PASSAGE = /^\W*\w.*\n\W*\w|\n[ \t]*--[^\w\n]*\w/;

/** The comments outside strings, in order. A line that starts with `#` is one too. */
export function findComments(text: string, syntax: Syntax): Comment[] {
  const comments: Comment[] = [];
  // An apostrophe in such a line would open a string.
  const plain = text.replace(
    HASH_HEADING,
    (heading) => heading.replace(/#.*/g, (it) => "#".padEnd(it.length)),
  );
  // Comments are found before each token, so one more token is put at the end.
  const code = `${plain}\n;`;
  let from = 0;
  let isInHeading = true;
  let isInStatement = false;
  const startsLine = (at: number): boolean => {
    while (text[at - 1] === " " || text[at - 1] === "\t") at--;
    return at === 0 || text[at - 1] === "\n";
  };
  const add = (start: number, end: number): void => {
    const words = text.slice(start, end).replace(AROUND_WORDS, "");
    const isLine = text[start] !== "/" && startsLine(start);
    const isPassage = PASSAGE.test(text.slice(start, end));
    comments.push({
      start,
      end,
      words,
      isLine,
      isPassage,
      isInHeading,
      isInStatement,
    });
    from = end;
  };
  forEachToken(code, syntax, (_kind, start, end) => {
    if (start - from > 1) {
      for (const it of commentsIn(code, { start: from, end: start }, syntax)) {
        add(it.start, it.end);
      }
    }
    if (start < from) return;
    if (code[start] === "#" && startsLine(start)) {
      add(start, Math.min(code.indexOf("\n", start), text.length));
    } else {
      isInHeading = false;
      isInStatement = code[start] !== ";";
      from = end;
    }
  });
  return comments;
}
