import { describe } from "../base/arguments.ts";
import { SNAPSHOT, snapshot } from "../base/objects.ts";
import { ValueList } from "../values/arrays.ts";
import { isBytes, NOT_A_VALUE } from "../values/checks.ts";
import { checkInLists } from "./in_lists.ts";
import { selectFromList } from "./named_parameters.ts";
import { pad } from "./placeholders.ts";
import { forEachToken, type Syntax } from "./tokens.ts";

/** How deep fragments may nest. A long list belongs in `sql.join`. */
const MAX_DEPTH = 1000;

/** Up to here a list of `sql.in` is a parameter for each value on SQLite. */
const SHORT_LIST = 1000;

class Name {
  constructor(readonly parts: readonly string[]) {}
}

interface Content {
  /** The SQL before, between and after the `items`. */
  readonly texts: readonly string[];
  /** Values, names and inner fragments. */
  readonly items: readonly unknown[];
  readonly depth: number;
}

/** Reads the private content of a fragment, which no other object can imitate. */
let contentOf: (value: object) => Content | undefined;

/** A piece of SQL with its values, made by {@linkcode sql}. */
export class Fragment {
  readonly #content: Content;

  static {
    contentOf = (value) => #content in value ? value.#content : undefined;
    // Set here, to keep it out of the public type.
    Object.defineProperty(this.prototype, SNAPSHOT, {
      value(this: Fragment): Fragment {
        const { texts, items } = this.#content;
        const copies = items.map((it) =>
          it instanceof ValueList
            ? new ValueList(snapshot(it.items))
            : snapshot(it)
        );
        const isSame = copies.every((it, i) => Object.is(it, items[i]));
        return isSame ? this : new Fragment(texts, copies);
      },
    });
  }

  /** Use {@linkcode sql} to make one. */
  constructor(texts: readonly string[], items: readonly unknown[]) {
    let depth = 1;
    for (const item of items) {
      if (isFragment(item)) depth = Math.max(depth, item.#content.depth + 1);
    }
    if (depth > MAX_DEPTH) {
      throw new RangeError(
        `Cannot nest SQL fragments more than ${MAX_DEPTH} deep. Collect them in an array and use sql.join`,
      );
    }
    this.#content = { texts, items, depth };
    (this as { [NOT_A_VALUE]?: true })[NOT_A_VALUE] = true;
  }

  /** Throws: pasted into a string, a fragment would lose its values. */
  toString(): never {
    throw new TypeError(
      "Cannot turn an SQL fragment into a string. Interpolate it into another sql`…`",
    );
  }
}

/** Whether {@linkcode sql} made `value`. Nothing parsed from JSON passes. */
export function isFragment(value: unknown): value is Fragment {
  return typeof value === "object" && value !== null &&
    contentOf(value) !== undefined;
}

/**
 * The text of `fragment`. `add` takes each value, with the text just before it, and
 * gives its `$n` number.
 */
export function renderFragment(
  fragment: Fragment,
  syntax: Syntax,
  add: (value: unknown, before: string) => number,
): string {
  let sql = "";
  let afterValue = false;
  const write = (text: string): void => {
    if (text === "") return;
    sql += afterValue ? pad(text[0]) + text : text;
    last = (last + text).slice(-200);
    afterValue = false;
  };
  // The end of `sql`, since looking into a string that grows would copy it.
  let last = "";
  const bound: unknown[] = [];
  const bind = (value: unknown): void => {
    const number = add(value, last);
    bound[number] = value;
    write(`${pad(last.at(-1))}$${number}`);
    afterValue = true;
  };
  const writeList = (list: ValueList): void => {
    const { items } = list;
    if (syntax.hasArrays) {
      const not = /\bNOT\s*$/i.exec(last)?.[0];
      if (not) sql = sql.slice(0, -not.length);
      write(not ? " <> ALL(" : " = ANY(");
      bind(items);
    } else if (items.length > SHORT_LIST) {
      write(` IN (${selectFromList(items.some(isBytes))}`);
      bind(list);
      write(")");
    } else {
      write(" IN (");
      items.forEach((item, i) => (i > 0 && write(", "), bind(item)));
    }
    write(")");
  };
  let hasArray = false;
  const walk = ({ texts, items }: Content): void => {
    write(texts[0]);
    items.forEach((item, index) => {
      if (isFragment(item)) {
        const inner = contentOf(item)!;
        walk(inner);
        // A comment at its end must not swallow what follows it.
        if (endsInComment(inner.texts.at(-1)!, syntax)) write("\n");
      } else if (item instanceof Name) {
        write(item.parts.map(syntax.quote).join("."));
      } else if (item instanceof ValueList) writeList(item);
      else {
        hasArray ||= Array.isArray(item);
        bind(item);
      }
      write(texts[index + 1]);
    });
  };
  walk(contentOf(fragment)!);
  if (hasArray) checkInLists(sql, syntax, (number) => bound[number]);
  return sql;
}

/**
 * The pieces and values of a fragment whose text depends on its template alone,
 * because it has nothing but single values. `texts` is one object for each template.
 */
export function asTemplate(
  fragment: Fragment,
): Pick<Content, "texts" | "items"> | undefined {
  const content = contentOf(fragment)!;
  if (content.depth > 1 || !("raw" in content.texts)) return undefined;
  for (const item of content.items) {
    if (typeof item !== "object") continue;
    const shapesText = item instanceof Name || item instanceof ValueList;
    if (shapesText || Array.isArray(item)) return undefined;
  }
  return content;
}

function endsInComment(text: string, syntax: Syntax): boolean {
  if (!text.includes("--", text.lastIndexOf("\n"))) return false;
  let end = 0;
  forEachToken(`${text} end`, syntax, (_kind, _start, at) => end = at);
  return end <= text.length;
}

/** A part of `sql.and` or `sql.or`. All but a fragment are skipped. */
export type Condition = Fragment | undefined | false;

/** The type of {@linkcode sql}. */
export interface SqlTag {
  /** Makes a fragment. Values are bound; fragments are written in place. */
  (strings: TemplateStringsArray, ...values: unknown[]): Fragment;
  /** A quoted name. Several parts are joined by dots. */
  id(...parts: string[]): Fragment;
  /** Values or fragments with `separator`, by default a comma, between them. */
  join(items: Iterable<unknown>, separator?: Fragment | string): Fragment;
  /** `IN` and its list, of any length: `` sql`id NOT ${sql.in(ids)}` ``. */
  in(values: Iterable<unknown>): Fragment;
  /**
   * A condition that all parts hold, and true without any. Each is put in
   * parentheses. `undefined` and `false` are skipped.
   */
  and(...parts: readonly (Condition | readonly Condition[])[]): Fragment;
  /** As `and`, but one part is enough, and it is false without any. */
  or(...parts: readonly (Condition | readonly Condition[])[]): Fragment;
  /** Text that is run as it is. Never give it anything a user typed. */
  unsafe(text: string): Fragment;
}

function tag(strings: TemplateStringsArray, ...values: unknown[]): Fragment {
  if (!Array.isArray(strings) || !Array.isArray(strings.raw)) {
    throw new TypeError(
      "Cannot call sql as a function. Write sql`…`, or sql.unsafe(text) for text that you trust",
    );
  }
  // JavaScript leaves a piece undefined when it has an escape such as \1.
  const texts = strings.includes(undefined!)
    ? strings.map((text, index) => text ?? strings.raw[index])
    : strings;
  return new Fragment(texts, values);
}

function id(...parts: string[]): Fragment {
  const isName = (part: unknown): boolean =>
    typeof part === "string" && part !== "";
  if (parts.length === 0 || !parts.every(isName)) {
    throw new TypeError("Cannot quote a name: sql.id takes non-empty strings");
  }
  return new Fragment(["", ""], [new Name(parts)]);
}

/** The separators that may be given as a string, since they can inject no SQL. */
const PLAIN_SEPARATOR = /^\s*(?:[,+*]|\|\||AND|OR|UNION(?: ALL)?)?\s*$/i;

function join(
  items: Iterable<unknown>,
  separator: Fragment | string = ", ",
): Fragment {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) {
    throw new TypeError(`Cannot join ${describe(items)}: pass an array`);
  }
  if (typeof separator === "string" && PLAIN_SEPARATOR.test(separator)) {
    separator = unsafe(separator.replace(/^(?=\w)|(?<=\w)$/g, " "));
  }
  if (!isFragment(separator)) {
    throw new TypeError(
      "Cannot join with that separator: write it as a fragment, such as sql` EXCEPT `",
    );
  }
  const joined = [...items].flatMap((item, index) =>
    index === 0 ? [item] : [separator, item]
  );
  // In parentheses, a lone array is not mistaken for the list of an IN.
  const texts = joined.length === 1 && Array.isArray(joined[0])
    ? ["(", ")"]
    : new Array(joined.length + 1).fill("");
  return new Fragment(texts, joined);
}

function inList(values: Iterable<unknown>): Fragment {
  if (typeof values !== "object" || !values?.[Symbol.iterator]) {
    throw new TypeError(
      `Cannot use ${describe(values)} in sql.in: pass an array`,
    );
  }
  const items = [...values];
  if (items.some((it) => Array.isArray(it) || isFragment(it))) {
    throw new TypeError(
      "Cannot use an array or a fragment in the list of sql.in. Write IN (${sql.join(items)})",
    );
  }
  return new Fragment(["", ""], [new ValueList(items)]);
}

const [ALWAYS, NEVER] = [unsafe("(1 = 1)"), unsafe("(1 = 0)")];

/** Whether `value` is an `sql.and` whose parts were all skipped. */
export function isEmptyAnd(value: unknown): boolean {
  return value === ALWAYS;
}

function joinConditions(word: "AND" | "OR", given: unknown[]): Fragment {
  const empty = word === "AND" ? ALWAYS : NEVER;
  const parts = given.flat()
    .filter((it) => it !== undefined && it !== false && it !== empty);
  for (const part of parts) {
    if (isFragment(part)) continue;
    throw new TypeError(
      `Cannot use ${
        describe(part)
      } in sql.${word.toLowerCase()}: pass sql\`…\` fragments. To leave one out, pass undefined or false`,
    );
  }
  if (parts.length === 0) return empty;
  if (parts.every(isEmptyAnd)) return ALWAYS;
  const between = parts.slice(1).map(() => `) ${word} (`);
  return new Fragment(["((", ...between, "))"], parts);
}

function unsafe(text: string): Fragment {
  if (typeof text !== "string") {
    throw new TypeError(`Cannot use ${describe(text)} as SQL: pass a string`);
  }
  return new Fragment([text], []);
}

/**
 * Writes SQL whose interpolated values are bound, never pasted.
 *
 * @example
 * ```ts
 * const query = sql`SELECT name FROM ${sql.id("part")} WHERE stock < ${10}`;
 * await conn.select(query); // => [{ name: "nut" }]
 * ```
 */
export const sql: SqlTag = Object.freeze(
  Object.assign(tag, {
    id,
    join,
    in: inList,
    and: (...parts: unknown[]) => joinConditions("AND", parts),
    or: (...parts: unknown[]) => joinConditions("OR", parts),
    unsafe,
  }),
);
