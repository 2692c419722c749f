// Finding the comments between the tokens of a SQL file.
import type { Span, Syntax } from "../../conn/internal.ts";

/** Where a comment is, with its marks. */
export interface CommentSpan extends Span {
  /** `false` for a block comment that is never closed. */
  readonly isClosed: boolean;
}

/** The comments in a stretch of `text` that has no string and no quoted name. */
export function commentsIn(
  text: string,
  { start, end }: Span,
  syntax: Syntax,
): CommentSpan[] {
  const stretch = text.slice(start, end);
  const opener = /--[^\n]*|\/\*/g;
  const comments: CommentSpan[] = [];
  for (let match; (match = opener.exec(stretch));) {
    const closedAt = match[0] === "/*"
      ? blockEnd(stretch, opener.lastIndex, syntax)
      : opener.lastIndex;
    opener.lastIndex = closedAt ?? stretch.length;
    comments.push({
      start: start + match.index,
      end: start + opener.lastIndex,
      isClosed: closedAt !== undefined,
    });
  }
  return comments;
}

/** The end of the block comment whose text starts at `from`. */
function blockEnd(
  text: string,
  from: number,
  syntax: Syntax,
): number | undefined {
  const mark = syntax.nestedComments ? /\/\*|\*\//g : /\*\//g;
  mark.lastIndex = from;
  for (let depth = 1, match; (match = mark.exec(text));) {
    depth += match[0] === "/*" ? 1 : -1;
    if (depth === 0) return mark.lastIndex;
  }
}
