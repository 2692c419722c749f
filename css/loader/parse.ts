import postcss, { type CssSyntaxError, type Root } from "postcss";
import { loadError } from "./errors.ts";
import { checkBlockDepth } from "./limits.ts";
import { OPAQUE } from "./syntax.ts";

/** Pasting from a web page leaves these, and CSS reads them as part of a name. */
const UNICODE_SPACE = /[\xa0\u2000-\u200b\u202f\u3000\ufeff]/;
const TOKEN = new RegExp(`${OPAQUE}|\\\\.|(${UNICODE_SPACE.source})`, "gi");

/** Parses CSS, dropping `@charset` and source maps so that files can be joined. */
export function parse(text: string, file: string): Root {
  if (UNICODE_SPACE.test(text)) {
    text = text.replace(TOKEN, (token, space) => space ? " " : token);
  }
  let root: Root;
  try {
    root = postcss.parse(text, { from: file, map: { prev: false } });
  } catch (error) {
    const { line, column, reason, message } = error as CssSyntaxError;
    throw loadError({ file, line, column }, reason ?? message);
  }
  checkBlockDepth(root);
  root.walk((node) => {
    if (
      node.type === "atrule"
        ? /^charset$/i.test(node.name)
        : node.type === "comment" && node.text.startsWith("# sourceMappingURL=")
    ) node.remove();
  });
  // The last statement needs its ";", as another file's rules may follow.
  root.raws.semicolon = true;
  root.raws.after = "";
  return root;
}
