import type { Node } from "postcss";
import { mistake, placeOf } from "./mistake.ts";

/** The size of one file. */
export const MAX_FILE_MIB = 8;

/** How deep blocks, parentheses, `composes` and files may each go. */
export const MAX_DEPTH = 64;

const MAX_GROWTH_MIB = 32;

/** Counts what `@value` and `composes` add to a file: each line can double it. */
export class Growth {
  #length = 0;

  /** Call before making `length` more characters for `node`. */
  add(length: number, node: Node): void {
    this.#length += length;
    if (this.#length > MAX_GROWTH_MIB * 2 ** 20) {
      throw mistake(
        placeOf(node),
        `@value and composes expand to more than ${MAX_GROWTH_MIB} MiB. Look for ones that repeat each other`,
      );
    }
  }
}
