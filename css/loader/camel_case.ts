import type { Styles } from "../types.ts";
import { loadError } from "./errors.ts";

/** An acronym, a word or a number. css-loader splits a name at the same places. */
const PIECE = /\p{Lu}+(?!\p{Ll})|\p{Lu}?[^\p{Lu}\d_. -]+|\d+/gu;

/** Adds each name of `styles` in camel case, or with `"only"` puts it in its place. */
export function withCamelCase(
  styles: Styles,
  option: boolean | "only",
  file: string,
): Styles {
  if (!option) return styles;
  const result = new Map(option === true ? Object.entries(styles) : []);
  const origins = new Map<string, string>();
  for (const [name, value] of Object.entries(styles)) {
    const key = camelCase(name);
    // A name that the file writes keeps its own class.
    if (option === true && Object.hasOwn(styles, key)) continue;
    if (origins.has(key)) {
      throw loadError(
        { file },
        `"${
          origins.get(key)
        }" and "${name}" are both "${key}" in camel case. Rename one`,
      );
    }
    origins.set(key, name);
    result.set(key, value);
  }
  return Object.fromEntries(result);
}

function camelCase(name: string): string {
  return name.match(PIECE)?.map((piece, i) =>
    piece.toLowerCase().replace(/^./u, (it) => i ? it.toUpperCase() : it)
  ).join("") ?? name;
}
