import type { Declaration, Node, Rule } from "postcss";
import type { Compilation } from "./compilation.ts";
import { loadError } from "./errors.ts";
import { MAX_DEPTH } from "./limits.ts";
import { PLACEHOLDER, type Reference } from "./placeholders.ts";
import type { Sheet } from "./sheet.ts";
import {
  COMMENT,
  isString,
  nameOf,
  startsAsName,
  STRING,
  unescape,
  WORD,
} from "./syntax.ts";

/** A class may be written as in HTML, with no escapes: `w-1/2`, `p-1.5`. */
const CLASS = String.raw`(?:${WORD}|[^\s\0,"'()/]|/(?!\*))+`;
const TOKEN = new RegExp(
  `${COMMENT}|${STRING}|global\\([^()]+\\)|${PLACEHOLDER}|${CLASS}|\\S`,
  "gi",
);
const IS_NAME = /^[\w\x80-\uffff\\-]/;

/** One name of a `composes`: a class of the same file, or finished classes. */
type Part = { at: Node } & ({ local: string } | { classes: string });

/** What the classes of one file compose. */
export class Compositions {
  readonly #compilation: Compilation;
  readonly #parts = new Map<string, Part[]>();
  /** The files that each rule has composed from so far. */
  readonly #sources = new Map<Rule, Set<Sheet>>();

  constructor(compilation: Compilation) {
    this.#compilation = compilation;
  }

  /** Takes a `composes` out of its rule, whose selector is already scoped. */
  take(node: Declaration, isNested: boolean): void {
    const rule = node.parent as Rule;
    const owners = (rule.type === "rule" ? rule.selectors : [""]).map((it) =>
      it[0] === "." && this.#compilation.placeholders.lookUp(it.slice(1))
    );
    if (isNested || owners.some((it) => !it || it.from)) {
      throw loadError(
        node,
        "composes needs a rule that is not nested and whose selector is a single local class, such as .name",
      );
    }
    const groups: string[][] = [[]];
    for (const [token] of node.value.matchAll(TOKEN)) {
      if (token === ",") groups.push([]);
      else if (!token.startsWith("/*")) groups.at(-1)!.push(token);
    }
    const parts = groups.flatMap((it) => this.#readGroup(it, node, rule));
    for (const { name } of owners as Reference[]) {
      this.#parts.set(name, (this.#parts.get(name) ?? []).concat(parts));
    }
    node.remove();
  }

  /** For each name of `scoped`, its scoped name and then every class that it composes. */
  expand(scoped: ReadonlyMap<string, string>): Map<string, string> {
    const done = new Map<string, string>();
    /** `chain` ends in `name`, after the names whose `composes` led to it. */
    const classesOf = (name: string, chain: string[]): string => {
      if (done.has(name)) return done.get(name)!;
      const classes = new Set([scoped.get(name)!]);
      for (const part of this.#parts.get(name) ?? []) {
        if ("local" in part) {
          checkComposable(part.local, chain, scoped, part.at);
        }
        const text = "local" in part
          ? classesOf(part.local, [...chain, part.local])
          : part.classes;
        this.#compilation.expansion.add(text.length, part.at);
        for (const it of text.split(/ +/)) classes.add(it);
      }
      done.set(name, [...classes].join(" "));
      return done.get(name)!;
    };
    return new Map([...scoped.keys()].map((it) => [it, classesOf(it, [it])]));
  }

  /** Reads `a b`, `a b from "./file.css"` or `a b from global`. */
  #readGroup(tokens: string[], at: Declaration, rule: Rule): Part[] {
    const { placeholders, dependencies } = this.#compilation;
    const hasSource = tokens.length > 2 && tokens.at(-2) === "from";
    const source = hasSource ? tokens.at(-1)! : undefined;
    const words = hasSource ? tokens.slice(0, -2) : tokens;
    if (
      words.length === 0 ||
      words.some((it) => !IS_NAME.test(it) && !placeholders.lookUp(it)) ||
      (source && source !== "global" && !isString(source))
    ) {
      const written = placeholders.fill(at.value, ({ name }) => name);
      throw loadError(
        at,
        `cannot compose "${written}". Write class names without dots, then any from "./file.css" or from global`,
      );
    }
    return words.map((token) => {
      const global = /^global\((.+)\)$/s.exec(token)?.[1].trim();
      const word = global ?? token;
      const imported = placeholders.lookUp(word);
      const name = imported?.name ?? nameOf(word);
      if (source && isString(source)) {
        const sheet = dependencies.exporterOf(name, unescape(source), at);
        const earlier = this.#sources.get(rule) ?? new Set();
        if (!earlier.has(sheet)) dependencies.putAfter(sheet, earlier);
        this.#sources.set(rule, earlier.add(sheet));
        return { at, classes: exportedClasses({ sheet, name }, at) };
      }
      if (imported) return { at, classes: exportedClasses(imported.from!, at) };
      if (global || source) return { at, classes: unescape(word) };
      return { at, local: name };
    });
  }
}

/** Another file's class, or its value if that is a list of class names. */
function exportedClasses(
  { sheet, name }: NonNullable<Reference["from"]>,
  at: Node,
): string {
  const text = sheet.styles[name];
  const isClass = (it: string) =>
    startsAsName(it) && !/[^\w\x80-\uffff-]/.test(it);
  if (sheet.scopedKeys.has(name) || text.split(" ").every(isClass)) return text;
  throw loadError(at, `cannot compose "${name}": it is a @value`);
}

/** Throws unless the last class of `chain` may compose the local class `name`. */
function checkComposable(
  name: string,
  chain: string[],
  scoped: ReadonlyMap<string, string>,
  at: Node,
): void {
  if (!scoped.has(name)) {
    throw loadError(
      at,
      `cannot compose "${name}": this file has no such class`,
    );
  }
  if (chain.includes(name)) {
    const cycle = [...chain.slice(chain.indexOf(name)), name].join(" -> ");
    throw loadError(at, `classes compose each other: ${cycle}`);
  }
  if (chain.length > MAX_DEPTH) {
    const reason = `classes compose more than ${MAX_DEPTH} deep`;
    throw loadError(at, `${reason}. Shorten the chain`);
  }
}
