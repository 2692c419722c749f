// The errors for a style sheet that cannot be loaded.
import type { Node } from "postcss";

interface Position {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** An error with the `file`, `line` and `column` of a node or a position. */
export function loadError(
  at: Node | Position,
  reason: string,
  cause?: unknown,
): Error {
  const { file, line, column } = "type" in at ? positionOf(at) : at;
  const where = [file, line, column].filter(Boolean).join(":");
  const message = `Cannot load ${where}: ${reason}`;
  const error = new Error(message, cause ? { cause } : {});
  return Object.assign(error, { file, line, column });
}

function positionOf(node: Node): Position {
  return { file: node.source!.input.from, ...node.source!.start };
}
