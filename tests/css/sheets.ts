// Loads style sheets that a test gives as text.
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { loadStyles } from "../../css/load.ts";
import { inProject } from "./project.ts";

const READABLE = { pattern: "[name]_[local]" };

/** Loads the first of `files`, or text as a.css. */
export function load(files, options = READABLE) {
  if (Object.getPrototypeOf(files) !== Object.prototype) {
    files = { "a.css": files };
  }
  return inProject(
    files,
    (root) =>
      loadStyles(join(root, Object.keys(files)[0]), { root, ...options }),
  );
}

export const squeeze = (css) => css.replace(/\s+/g, " ").trim();

export async function assertCss(files, expected) {
  assertEquals(squeeze((await load(files)).css), squeeze(expected));
}

export async function assertMistake(files, place, reason) {
  const error = await assertRejects(() => load(files), Error, reason);
  assertStringIncludes(`${error.file}:${error.line}`, place);
  assertStringIncludes(error.message, place);
}

export const lines = (count, line) =>
  Array.from({ length: count }, (_, i) => line(i)).join("\n");
