// Finding the names of keyframes in a value.
import { PLACEHOLDER } from "./placeholders.ts";
import { isString, nameOf, OPAQUE, startsAsName, WORD } from "./syntax.ts";

const TOKEN = new RegExp(
  `${OPAQUE}|:?(global|local)\\(\\s*(${WORD}|${PLACEHOLDER})?\\s*\\)?|[.#$@]?${WORD}\\(?|[(),]`,
  "gi",
);
/** The functions that can give a name. Their first argument is never one. */
const SUBSTITUTION = /^(?:var|env|attr|if)\($/i;
const NEVER_A_NAME = /^(?:none|initial|inherit|unset|revert|revert-layer)$/i;

/** The other parts of the shorthand. A keyword is a name once its part is taken. */
const PARTS = [
  /^auto$/i,
  /^infinite$/i,
  /^(?:running|paused)$/i,
  /^(?:forwards|backwards|both)$/i,
  /^(?:normal|reverse|alternate|alternate-reverse)$/i,
  /^(?:linear\(?|ease(?:-in)?(?:-out)?|step-(?:start|end)|steps\(|cubic-bezier\()$/i,
];

/**
 * How a value mentions a name: as `local(name)` or `global(name)`, as a word that
 * can only be a name, or in a place that may hold something else.
 */
export type Mention = "local" | "global" | "certain" | "possible";

/**
 * Replaces each name in a value of `animation`, or if not `isShorthand` of
 * `animation-name`, with what `rename` gives. `undefined` leaves it as it is.
 */
export function renameAnimations(
  value: string,
  isShorthand: boolean,
  rename: (name: string, mention: Mention) => string | undefined,
): string {
  /** For each open parenthesis, whether it can hold no name, as that of `steps()`. */
  const functions: boolean[] = [];
  const taken = new Set<RegExp>();
  let previous = "";
  return value.replace(TOKEN, (token, mode, word) => {
    const isFirstArgument = SUBSTITUTION.test(previous);
    previous = token;
    if (mode) {
      // An imported name is a placeholder, which starts with a NUL.
      if (!word || word[0] === "\0") return word ?? token;
      return rename(nameOf(word), mode.toLowerCase()) ?? word;
    }
    const isArgument = functions.at(-1);
    if (token === ")") functions.pop();
    else if (token.endsWith("(")) {
      functions.push(isArgument || !SUBSTITUTION.test(token));
    } else if (token === "," && functions.length === 0) taken.clear();
    if (isArgument || isFirstArgument || NEVER_A_NAME.test(token)) return token;
    if (isString(token)) {
      const renamed = rename(nameOf(token), "possible");
      return renamed ? `"${renamed}"` : token;
    }
    const part = isShorthand && PARTS.find((it) => it.test(token));
    if (part && !taken.has(part)) taken.add(part);
    else if (startsAsName(token) && !/^url\(|\($/i.test(token)) {
      // In the shorthand, `--name` can also be a timeline.
      const isCertain = functions.length === 0 &&
        !(isShorthand && token.startsWith("--"));
      return rename(nameOf(token), isCertain ? "certain" : "possible") ?? token;
    }
    return token;
  });
}
