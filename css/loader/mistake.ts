import type { Node } from "postcss";

/** Where in a style sheet something is. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** The error for a style sheet that cannot be loaded. */
export function mistake(place: Place, reason: string, cause?: unknown): Error {
  const { file, line, column } = place;
  const where = [file, line, column].filter(Boolean).join(":");
  const message = `Cannot load ${where}: ${reason}`;
  const error = new Error(message, cause ? { cause } : {});
  return Object.assign(error, { file, line, column });
}

/** Where `node` starts, or the nearest thing around it that was in the file. */
export function placeOf(node: Node): Place {
  if (!node.source) return placeOf(node.parent!);
  return { file: node.source.input.from, ...node.source.start };
}

/** The error for a `@value` whose name follows `sign`, "." or "#", in a selector. */
export function valueClash(node: Node, sign: string, name: string): Error {
  const other = sign === "." ? "a class" : "an id";
  return mistake(
    placeOf(node),
    `"${name}" is both ${other} and a @value. Rename one`,
  );
}
