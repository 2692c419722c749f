// Paths as options and style sheets give them.
import { existsSync, realpathSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** A name that stands for the absolute `path` at the start of a request. */
export interface Alias {
  readonly name: string;
  readonly path: string;
}

/** The path for a path or a `file:` URL. */
export function toPath(pathOrUrl: string | URL): string {
  const text = pathOrUrl instanceof URL ? pathOrUrl.href : pathOrUrl;
  if (
    typeof text !== "string" || /^(?!file:)[a-z][\w+.-]+:\/\/|^$/i.test(text)
  ) {
    throw new TypeError(
      `Cannot load styles from "${String(text)}": pass a path or a file: URL`,
    );
  }
  return /^file:/i.test(text) ? fileURLToPath(text) : text;
}

/** The absolute path, with links followed, of a path or a `file:` URL. */
export function realPath(pathOrUrl: string | URL): string {
  const path = resolve(toPath(pathOrUrl));
  return existsSync(path) ? realpathSync(path) : path;
}

/** The relative path between two paths, with "/" on every system. */
export function portablePath(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, "/");
}

/** The alias that `request` starts with, after any "~", and the text that follows it. */
export function matchAlias(
  request: string,
  aliases: readonly Alias[],
): { path: string; rest: string } | undefined {
  for (const text of [request, request.replace(/^~/, "")]) {
    const alias = aliases.find(({ name }) => `${text}/`.startsWith(`${name}/`));
    if (alias) return { path: alias.path, rest: text.slice(alias.name.length) };
  }
}
