import { BARE_URL, STRING, WORD } from "./syntax.ts";

const TOKEN = new RegExp(`(${STRING})|(${BARE_URL})|${WORD}`, "gi");

/**
 * Swaps what the CSS Modules plugins would damage for plain words, and back.
 * They match with ASCII patterns and look names up in plain objects, so they
 * would replace a value's name inside a string or a URL, cut a name at an accent
 * or an escape, and take a class called `constructor` for a function.
 */
export class Masks {
  readonly #prefix: string;
  readonly #pattern: RegExp;
  readonly #texts: string[] = [];
  readonly #masks = new Map<string, string>();

  constructor(source: string) {
    const taken = new Set(source.match(/_mask\d+_/g));
    let n = 0;
    while (taken.has(`_mask${n}_`)) n++;
    this.#prefix = `_mask${n}_`;
    this.#pattern = new RegExp(`${this.#prefix}(\\d+)_`, "g");
  }

  /** Masks the insides of strings and URLs, and awkward words. */
  hide(text: string): string {
    return text.replace(TOKEN, (token, string, url) => {
      if (string) return token[0] + this.#mask(token.slice(1, -1)) + token[0];
      if (url) return `${token.slice(0, 4)}${this.#mask(token.slice(4, -1))})`;
      const awkward = /[^\w-]/.test(token) || token in Object.prototype;
      return awkward ? this.#mask(token) : token;
    });
  }

  /** Undoes {@linkcode hide}. */
  show(text: string): string {
    return text.replace(this.#pattern, (_, index) => this.#texts[index]);
  }

  #mask(text: string): string {
    if (!this.#masks.has(text)) {
      this.#masks.set(text, `${this.#prefix}${this.#texts.push(text) - 1}_`);
    }
    return this.#masks.get(text)!;
  }
}
