// Mistakes in a migration that the database would run without complaint, and that
// would lose data.
import type { ScannedStatement, Syntax } from "../../conn/internal.ts";
import { commentsIn } from "../files/comments.ts";

/** Throws for a migration, naming the line of `offset`. */
export type Refuse = (offset: number, why: string) => never;

const KEYS_SWITCH = /\bforeign_keys\s*[=(]\s*['"]?(\w+)/i;

/** Refuses a comment that is never closed, which SQLite lets run to the file's end. */
export function refuseOpenComment(
  text: string,
  parts: readonly ScannedStatement[],
  syntax: Syntax,
  refuse: Refuse,
): void {
  const rest = { start: parts.at(-1)?.end ?? 0, end: text.length };
  const open = commentsIn(text, rest, syntax).find((it) => !it.isClosed);
  if (open) refuse(open.start, "this comment is never closed. End it with */");
}

/**
 * Refuses a DROP TABLE that would delete child rows on SQLite. Foreign keys are off
 * for such a file, but one without a transaction can switch them on again.
 */
export function refuseCascadingDrop(
  text: string,
  parts: readonly ScannedStatement[],
  refuse: Refuse,
): void {
  let keysAreOn = false;
  let hasBegun = false;
  for (const { start, end, firstWords, verb } of parts) {
    if (verb === "BEGIN") hasBegun = true;
    else if (/^(?:COMMIT|END|ROLLBACK)(?: TRANSACTION)?$/.test(firstWords)) {
      hasBegun = false;
    } else if (verb === "PRAGMA" && !hasBegun) {
      const value = KEYS_SWITCH.exec(text.slice(start, end))?.[1];
      if (value) keysAreOn = !/^(?:off|0|false|no)$/i.test(value);
    } else if (keysAreOn && firstWords.startsWith("DROP TABLE")) {
      refuse(
        start,
        "the file has switched foreign keys on, so this drop would delete child rows. Remove that PRAGMA",
      );
    }
  }
}
