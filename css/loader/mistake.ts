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
