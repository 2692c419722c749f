import { posix } from "node:path";
import type { Root } from "postcss";
import { type Alias, matchAlias, portablePath } from "./paths.ts";
import { BARE_URL, editTexts, STRING, WORD } from "./syntax.ts";

const TOKEN = new RegExp(`${STRING}|${BARE_URL}|${WORD}\\(?|[()]`, "gi");
const TAKES_URL = /^(url|src|(-webkit-)?image-set)\($/i;
const NOT_RELATIVE = /^([a-z][\w+.-]*:|[/#?]|$)/i;

/**
 * Makes each relative or aliased URL in `url()`, `image-set()` and `@import` of
 * a file in `folder` relative to `base`, from where the CSS will be served.
 */
export function rebaseUrls(
  root: Root,
  folder: string,
  base: string,
  aliases: readonly Alias[],
): void {
  if (folder === base && aliases.length === 0) return;

  function rebase(url: string): string {
    const [path] = /^[^?#]*/.exec(url.trim())!;
    const alias = matchAlias(path, aliases);
    if (!alias && (folder === base || NOT_RELATIVE.test(path))) return url;
    const joined = alias
      ? posix.join(urlOf(alias.path) || ".", alias.rest)
      : posix.join(urlOf(folder), path);
    return (NOT_RELATIVE.test(joined) ? "./" : "") + joined +
      url.trim().slice(path.length);
  }

  function urlOf(path: string): string {
    return portablePath(base, path).split("/").map((part) =>
      encodeURIComponent(part).replace(
        /[()']/g,
        (it) => `%${it.charCodeAt(0).toString(16)}`,
      )
    ).join("/");
  }

  editTexts(root, (text, node) => {
    const atRule = node.type === "atrule" ? node.name.toLowerCase() : "";
    if (node.type === "rule" || atRule === "namespace") return text;
    if (atRule !== "import" && !text.includes("(")) return text;
    const openFunctions: string[] = [];
    return text.replace(TOKEN, (token, offset) => {
      if (/^["']/.test(token)) {
        const isUrl = TAKES_URL.test(openFunctions.at(-1) ?? "") ||
          (atRule === "import" && offset === 0);
        if (isUrl) return token[0] + rebase(token.slice(1, -1)) + token[0];
      } else if (token === ")") openFunctions.pop();
      else if (token.endsWith("(")) openFunctions.push(token);
      else if (/^url\(/i.test(token)) {
        return `url(${rebase(token.slice(4, -1))})`;
      }
      return token;
    });
  });
}
