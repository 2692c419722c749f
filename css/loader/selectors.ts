// Scoping the classes and ids of a selector, as its `:global` and `:local` say.
import type { Node } from "postcss";
import { loadError } from "./errors.ts";
import { checkParenthesisDepth } from "./limits.ts";
import { COMMENT, nameOf, STRING, WORD } from "./syntax.ts";

export type Mode = "global" | "local";

const TOKEN = new RegExp(
  [
    `([.#])(${WORD})?`,
    String.raw`:(global|local)(?![\w\\\x80-\uffff-])(\(?)\s*`,
    "[(),]",
    // What follows is matched only to be passed over.
    String.raw`\[(?:${STRING}|\\[^]|[^\]"'\\])*\]`,
    `${COMMENT}|${STRING}|\\\\[^]`,
  ].join("|"),
  "gi",
);
const ENDS_IN_ESCAPE = /(?<!\\)(?:\\\\)*\\[\da-f]{0,6}$/i;

interface ScopedSelector {
  readonly text: string;
  /** The mode at the selector's end, which holds for the rule's declarations. */
  readonly mode: Mode;
  /** Whether it ends in `:global` or `:local`, which then holds for nested rules too. */
  readonly opensBlock: boolean;
}

/** Replaces each local name with what `scope` gives. `start` is the mode around it. */
export function scopeSelector(
  selector: string,
  start: Mode,
  scope: (name: string) => string,
  at: Node,
): ScopedSelector {
  /** For each open parenthesis, the mode outside it and any `:global(` that it is part of. */
  const open: { outer: Mode; wrapper?: Mode; offset: number }[] = [];
  let mode = start;
  let firstEnd: Mode | undefined;
  let opensBlock = false;
  let text = "";
  let end = 0;
  function endAlternative(): void {
    if ((firstEnd ??= mode) === mode) return;
    throw loadError(
      at,
      "Inconsistent list: one selector ends as :global and another as :local. Write :global(.name), or two rules",
    );
  }

  for (const match of selector.matchAll(TOKEN)) {
    const [token, sign, word, keyword, parenthesis] = match;
    text += selector.slice(end, match.index);
    end = match.index + token.length;
    if (sign) {
      // A NUL starts the placeholder of an imported name.
      if (!word && selector[end] !== "\0") {
        throw loadError(at, `a name must follow "${sign}" in a selector`);
      }
      text += word && mode === "local" ? sign + scope(nameOf(word)) : token;
    } else if (keyword) {
      const outer = open.find((it) => it.wrapper)?.wrapper;
      if (outer) {
        throw loadError(at, `:${keyword} is not allowed inside :${outer}()`);
      }
      const wrapper = keyword.toLowerCase() as Mode;
      if (parenthesis) open.push({ outer: mode, wrapper, offset: text.length });
      else if (end === selector.length) opensBlock = true;
      // In `.a:global .b`, the space is still a combinator.
      else if (/\s$/.test(token) && /[^\s(,]$/.test(text)) text += " ";
      mode = wrapper;
    } else if (token === ")") {
      const closed = open.pop();
      if (!closed) throw loadError(at, 'a ")" closes nothing');
      mode = closed.outer;
      if (!closed.wrapper) text += token;
      else if (text.length === closed.offset) {
        throw loadError(at, `:${closed.wrapper}() needs a selector`);
      } else {
        text = text.trimEnd();
        // Without its own space, an escape would take the combinator's.
        if (ENDS_IN_ESCAPE.test(text.slice(closed.offset))) text += " ";
      }
    } else {
      if (token === "(") {
        checkParenthesisDepth(open.push({ outer: mode, offset: 0 }), at);
      } else if (token === "," && open.length === 0) {
        endAlternative();
        mode = start;
      } else if (token === "," && open.at(-1)!.wrapper) {
        const it = `:${open.at(-1)!.wrapper}`;
        const advice = `Write ${it}(.a), ${it}(.b)`;
        throw loadError(at, `${it}() takes one selector. ${advice}`);
      }
      text += token;
    }
  }
  endAlternative();
  text += selector.slice(end);
  return { text: opensBlock ? text.trimEnd() : text, mode, opensBlock };
}
