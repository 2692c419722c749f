import type { Node, Root } from "postcss";
import type { Styles } from "../types.ts";
import { type Growth, MAX_DEPTH } from "./limits.ts";
import type { Masks } from "./masks.ts";
import { mistake, type Place, placeOf, valueClash } from "./mistake.ts";
import type { Reference } from "./prepare.ts";
import type { Interface } from "./run_plugins.ts";
import type { Sheet } from "./sheet.ts";
import { editTexts, unescape } from "./syntax.ts";

/** Gives the sheet that a path, written at `place`, refers to. */
export type LoadDependency = (path: string, place: Place) => Sheet;

/** A name that another file exports. */
interface Imported {
  readonly name: string;
  readonly text: string;
  readonly isScoped: boolean;
}

/** Fills in what a file takes from other files and from its own classes. */
export class Linker {
  readonly #root: Root;
  readonly #masks: Masks;
  readonly #growth: Growth;
  readonly #references: readonly Reference[];
  /** By the word that stands in for it. */
  readonly #imported = new Map<string, Imported>();
  /** For each scoped name, its own class and then what it composes. */
  readonly #parts = new Map<string, string[]>();
  readonly #classes = new Map<string, string>();

  constructor(
    root: Root,
    masks: Masks,
    growth: Growth,
    references: readonly Reference[],
  ) {
    this.#root = root;
    this.#masks = masks;
    this.#growth = growth;
    this.#references = references;
  }

  /** Completes and unmasks the tree, and gives the file's map. */
  link(
    { imports, exports, scoped }: Interface,
    load: LoadDependency,
  ): Pick<Sheet, "styles" | "scoped" | "dependencies"> {
    const dependencies = Object.entries(imports).map(([path, names]) =>
      this.#import(path, names, load)
    );
    const styles = new Map<string, string>();
    for (const [key, text] of Object.entries(exports)) {
      const name = this.#name(key);
      if (scoped.has(key)) {
        this.#parts.set(
          name,
          (this.#parts.get(name) ?? []).concat(text.split(" ")),
        );
      } else styles.set(name, this.#fill(text, this.#root));
    }
    for (const name of this.#parts.keys()) {
      styles.set(name, this.#compose(name, []));
    }
    editTexts(this.#root, (text, node) => this.#fill(text, node));
    return {
      styles: Object.fromEntries(styles) satisfies Styles,
      scoped: new Set(this.#parts.keys()),
      dependencies,
    };
  }

  #import(
    path: string,
    names: Record<string, string>,
    load: LoadDependency,
  ): Sheet {
    const request = this.#plain(path);
    const sheet = load(request, placeOf(this.#find(path)));
    for (const [word, masked] of Object.entries(names)) {
      const name = this.#name(masked);
      if (!Object.hasOwn(sheet.styles, name)) {
        throw mistake(
          placeOf(this.#find(masked, path)),
          `"${request}" has no class or value called "${name}"`,
        );
      }
      const isScoped = sheet.scoped.has(name);
      this.#imported.set(word, { name, text: sheet.styles[name], isScoped });
    }
    return sheet;
  }

  /** The classes of `name`, which `chain` is waiting for. */
  #compose(name: string, chain: string[]): string {
    const known = this.#classes.get(name);
    if (known) return known;
    const classes = new Set<string>();
    for (const part of this.#parts.get(name)!) {
      const text = this.#classesOf(part, [...chain, name]);
      this.#growth.add(text.length, this.#root);
      for (const it of text.split(" ")) classes.add(it);
    }
    this.#classes.set(name, [...classes].join(" "));
    return this.#classes.get(name)!;
  }

  #classesOf(part: string, chain: string[]): string {
    const word = part.replace(/^\./, "");
    const imported = this.#imported.get(word);
    if (imported?.isScoped) return imported.text;
    if (!imported && word === part) return this.#plain(part);
    const name = imported?.name ?? this.#name(word);
    let problem: string;
    if (imported) problem = `cannot compose "${name}": it is a @value`;
    else if (!this.#parts.has(name)) {
      problem = `cannot compose "${name}": this file has no such class`;
    } else if (chain.includes(name)) {
      const cycle = [...chain.slice(chain.indexOf(name)), name].join(" -> ");
      problem = `classes compose each other: ${cycle}`;
    } else if (chain.length > MAX_DEPTH) {
      problem =
        `classes compose more than ${MAX_DEPTH} deep. Shorten the chain`;
    } else return this.#compose(name, chain);
    const node = this.#find(imported ? this.#masks.hide(name) : word);
    throw mistake(placeOf(node), problem);
  }

  /** Unmasks `text`, with what was imported in place of its stand-ins. */
  #fill(text: string, node: Node): string {
    if (this.#imported.size === 0) return this.#masks.show(text);
    return text.replace(/([.#]?)([\w-]+)/g, (_, sign, word) => {
      const imported = this.#imported.get(word);
      if (!imported) return sign + this.#masks.show(word);
      if (sign && node.type === "rule" && !imported.isScoped) {
        throw valueClash(node, sign, imported.name);
      }
      this.#growth.add(imported.text.length, node);
      // In CSS a class stands for itself, without those that it composes.
      return sign +
        (imported.isScoped ? imported.text.split(" ", 1)[0] : imported.text);
    });
  }

  #plain(masked: string): string {
    return unescape(this.#masks.show(masked));
  }

  /** An accent is one character in the map, however the file spells it. */
  #name(masked: string): string {
    return this.#plain(masked).normalize();
  }

  /** The first reference that has all of `words`, or else the first of them. */
  #find(...words: string[]): Node {
    const found = this.#references.find((reference) =>
      words.every((word) => reference.words.includes(word))
    );
    if (found) return found.node;
    return words.length > 1 ? this.#find(words[0]) : this.#root;
  }
}
