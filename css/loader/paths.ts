import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** The one absolute path that every spelling of a path or file URL leads to. */
export function realPath(pathOrUrl: string | URL): string {
  const text = pathOrUrl instanceof URL ? pathOrUrl.href : pathOrUrl;
  if (
    typeof text !== "string" || /^(?!file:)[a-z][\w+.-]+:\/\/|^$/i.test(text)
  ) {
    throw new TypeError(
      `Cannot load styles from "${String(text)}": pass a path or a file: URL`,
    );
  }
  const path = /^file:/i.test(text) ? fileURLToPath(text) : resolve(text);
  return existsSync(path) ? realpathSync(path) : path;
}

/** The file that `importer` means by `request`: beside it, or in a package. */
export function findFile(
  request: string,
  importer: string,
): string | undefined {
  // An accent in a name is one character or two, depending on who saved it.
  for (const it of [request, request.normalize(), request.normalize("NFD")]) {
    const path = resolve(dirname(importer), it);
    if (existsSync(path)) return realpathSync(path);
  }
  if (!/^[~@\w].*\.css$/.test(request)) return;
  try {
    return realPath(createRequire(importer).resolve(request.replace(/^~/, "")));
  } catch {
    // The caller knows the line to report.
  }
}

/** The path from one place to another, with "/" on every system. */
export function portablePath(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, "/");
}
