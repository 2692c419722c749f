// `@value`, and the `:import` rule of ICSS, the format beneath CSS Modules.
import type { AtRule, Container, Declaration, Node } from "postcss";
import type { Compilation } from "./compilation.ts";
import { loadError } from "./errors.ts";
import {
  editTexts,
  isString,
  nameOf,
  OPAQUE,
  startsAsName,
  unescape,
  WORD,
} from "./syntax.ts";

const NAME_USE = new RegExp(`${OPAQUE}|([.#]?)(\\$?${WORD})`, "gi");
const TOKEN = new RegExp(`${OPAQUE}|${WORD}|\\s+|[^]`, "gi");
const IS_WORD = /^(?!url\()[\w\x80-\uffff\\-]/i;

/** Takes the definitions out of the file, and puts their text where they are used. */
export function replaceValues(compilation: Compilation): void {
  const { root, placeholders, expansion, dependencies, exports } = compilation;
  const values = new Map<string, string>();

  root.walkAtRules(/^value$/i, (node) => {
    const value = parseValue(node);
    if ("text" in value) values.set(value.name, replace(value.text, node));
    else {
      const path = isString(value.path) ? value.path : fill(value.path, node);
      for (const [theirs, ours] of value.names) {
        addImport(ours, theirs, unescape(path), node);
      }
    }
    node.remove();
  });
  for (const [name, text] of values) exports.set(name, text);

  root.each((node) => {
    const path = node.type === "rule"
      ? /^:import\((.+)\)$/s.exec(node.selector)?.[1]
      : node.type === "atrule" && node.name === "icss-import" && node.params;
    if (!path) return;
    const request = unescape(path.trim());
    dependencies.declare(request, node);
    (node.remove() as Container).walkDecls((it) =>
      addImport(keyOf(it), nameOf(it.value), request, it)
    );
  });
  if (values.size > 0) editTexts(root, replace);

  function addImport(name: string, theirs: string, request: string, at: Node) {
    dependencies.declare(request, at);
    const sheet = dependencies.exporterOf(theirs, request, at);
    values.set(name, placeholders.add({ name, from: { sheet, name: theirs } }));
  }

  function replace(text: string, node: Node): string {
    const isSelector = node.type === "rule" ||
      /^scope$/i.test((node as AtRule).name);
    return text.replace(NAME_USE, (token, sign, word) => {
      const value = word && values.get(nameOf(word));
      if (!value) return token;
      expansion.add(value.length, node);
      if (sign && isSelector && !startsAsName(fill(word, node))) {
        const kind = sign === "." ? "a class" : "an id";
        throw loadError(
          node,
          `"${word}" is both ${kind} and a @value whose text is not a name. Rename one`,
        );
      }
      return sign + value;
    });
  }

  /** The final text of a word that may be a value's name. */
  function fill(word: string, node: Node): string {
    return placeholders.fill(values.get(nameOf(word)) ?? word, ({ from }) => {
      const text = from!.sheet.styles[from!.name];
      expansion.add(text.length, node);
      return text;
    });
  }
}

/** The name that a line of `:import` or `:export` defines. */
export function keyOf({ raws, prop }: Declaration): string {
  // postcss takes a leading "_" or "*" for a browser hack, and moves it.
  return nameOf((raws.before ?? "").replace(/[\s;]/g, "") + prop);
}

function parseValue(
  node: AtRule,
): { name: string; text: string } | { names: string[][]; path: string } {
  const tokens = (node.params.trim().match(TOKEN) ?? [])
    .map((it) => it.trim() ? it : " ");
  // One letter for each token: `a as b from "x"` is `w a w f s`. Patterns on that
  // stay short and cannot backtrack. `from` and `as` can also be names.
  const shape = tokens.map((it) => {
    if (it === "from") return "f";
    if (it === "as") return "a";
    if (isString(it)) return "s";
    return IS_WORD.test(it) ? "w" : it[0];
  }).join("");
  const hasLostSemicolon = tokens.some((it, i) =>
    it === "@" && tokens[i + 1] === "value"
  );
  if (!node.nodes && !hasLostSemicolon) {
    if (
      /^\(? ?[wfa]( a [wfa])?( ?, ?[wfa]( a [wfa])?)* ?\)? f [swfa]$/.test(
        shape,
      )
    ) {
      const names: string[][] = [[]];
      for (const token of tokens.slice(0, -3)) {
        if (token === ",") names.push([]);
        else if (IS_WORD.test(token)) names.at(-1)!.push(nameOf(token));
      }
      return {
        names: names.map((it) => [it[0], it.at(-1)!]),
        path: tokens.at(-1)!,
      };
    }
    // A name that ends in an escape has taken the space after it.
    const [start] = /^[wfa](?: ?: ?| |(?=[swfa]))/.exec(shape) ?? [];
    // postcss keeps a text of only spaces and comments apart.
    const text = tokens.slice(start?.length).join("") || node.raws.between;
    if (start && text && !shape.endsWith(" f s")) {
      return { name: nameOf(tokens[0]), text };
    }
  }
  throw loadError(
    node,
    'a @value is written @value name: text; or @value name from "./file.css";',
  );
}
