import type { Sheet } from "./sheet.ts";

/** The RegExp source for a placeholder. No style sheet may hold a NUL itself. */
export const PLACEHOLDER: string = String.raw`\0\d+\0`;
const EVERY_PLACEHOLDER = new RegExp(PLACEHOLDER, "g");

/** What a placeholder stands for. */
export interface Reference {
  /** The name as this file writes it. */
  readonly name: string;
  /** Where it is imported from. A name without this is one to scope. */
  readonly from?: { readonly sheet: Sheet; readonly name: string };
}

/**
 * Stand-ins for names until a file is compiled. A local name can be scoped only
 * when all the others are known, and imported text must not be scoped again.
 */
export class Placeholders {
  readonly #references: Reference[] = [];
  readonly #locals = new Map<string, string>();

  /** The classes, ids and keyframes that the file scopes. */
  get localNames(): string[] {
    return [...this.#locals.keys()];
  }

  add(reference: Reference): string {
    return `\0${this.#references.push(reference) - 1}\0`;
  }

  local(name: string): string {
    if (!this.#locals.has(name)) this.#locals.set(name, this.add({ name }));
    return this.#locals.get(name)!;
  }

  /** What `text` stands for, if it is one placeholder and nothing else. */
  lookUp(text: string): Reference | undefined {
    if (text[0] === "\0") return this.#references[Number(text.slice(1, -1))];
  }

  /** The local names whose placeholders are in `text`. */
  localsIn(text: string): string[] {
    return (text.match(EVERY_PLACEHOLDER) ?? []).map((it) => this.lookUp(it)!)
      .filter((it) => !it.from).map((it) => it.name);
  }

  /** Replaces each placeholder in `text` with what `textOf` gives. */
  fill(text: string, textOf: (reference: Reference) => string): string {
    return text.replace(EVERY_PLACEHOLDER, (it) => textOf(this.lookUp(it)!));
  }
}
