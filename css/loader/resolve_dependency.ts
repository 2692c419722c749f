// Finds the files that `composes` and `@value … from` name, as bundlers do.
// The paths in `@import` and `url()` are in rebase_urls.ts.
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { exports, imports, type Package } from "resolve.exports";
import type { Settings } from "./options.ts";
import { matchAlias } from "./paths.ts";

/** The conditions of a package's `exports` and `imports`, in the order of trying. */
const CONDITIONS = [["style"], ["node", "require"], ["browser", "import"]];
const NOT_CSS = /\.(?:[cm]?[jt]sx?|json|node)$/i;

/**
 * The real path of the file that `importer` means by `request`. It adds to `read`
 * each package.json that it reads, and the path of a file that is missing.
 */
export function resolveDependency(
  request: string,
  importer: string,
  { root, aliases }: Settings,
  read: Set<string>,
): string | undefined {
  for (const spelling of spellings(request)) {
    const found = find(spelling);
    if (found) return realpathSync(found);
  }
  const alias = matchAlias(request, aliases);
  const path = alias
    ? alias.path + alias.rest
    : resolve(dirname(importer), request);
  // Something is there, such as a folder. The error from reading it will say what.
  if (existsSync(path)) return path;
  read.add(path);

  function find(request: string): string | undefined {
    const alias = matchAlias(request, aliases);
    if (alias) return sheetAt(alias.path + alias.rest);
    if (/^file:\/\/\//i.test(request)) return sheetAt(fileURLToPath(request));
    const near = sheetAt(resolve(dirname(importer), request));
    if (near || /^\.\.?(?:\/|$)/.test(request)) return near;
    if (request.startsWith("/")) return sheetAt(join(root, request));
    const bare = request.replace(/^~/, "");
    return inPackage(bare) ?? inOwnPackage(bare) ?? byRuntime(bare);
  }

  /** The file at `path`, with or without ".css", or the sheet of that folder. */
  function sheetAt(path: string): string | undefined {
    const file = fileAt(path);
    if (file) return file;
    const { css, style, main } = manifestIn(path) ?? {} as Package;
    return [css, style, main, "index"].filter((it) => typeof it === "string")
      .flatMap((it) => [join(path, it), join(path, it, "index")])
      .map(fileAt).find(Boolean);
  }

  function inPackage(request: string): string | undefined {
    if (request.startsWith("#")) return;
    const [name] = /^(?:@[^/]*\/)?[^/]*/.exec(request)!;
    const rest = request.slice(name.length);
    for (const folder of foldersAbove(importer)) {
      const home = join(folder, "node_modules", name);
      const manifest = manifestIn(home);
      // Many packages ship sheets that their `exports` leaves out.
      const found = (manifest && mapped(exports, manifest, `.${rest}`, home)) ??
        sheetAt(home + rest);
      if (found || manifest) return found;
    }
  }

  /** By the `imports` of the importer's package, or by its own name and `exports`. */
  function inOwnPackage(request: string): string | undefined {
    for (const folder of foldersAbove(importer)) {
      const own = manifestIn(folder);
      if (!own) continue;
      if (request.startsWith("#")) return mapped(imports, own, request, folder);
      if (!own.name || !`${request}/`.startsWith(`${own.name}/`)) return;
      return mapped(exports, own, `.${request.slice(own.name.length)}`, folder);
    }
  }

  /** Looks `entry` up in the `exports` or `imports` of the package in `folder`. */
  function mapped(
    lookUp: typeof exports | typeof imports,
    manifest: Package,
    entry: string,
    folder: string,
  ): string | undefined {
    for (const conditions of CONDITIONS) {
      const targets = orUndefined(() =>
        lookUp(manifest, entry, { conditions, unsafe: true })
      );
      for (const it of targets || []) {
        const isPackage = !/^[.#/]/.test(it);
        const found = isPackage && lookUp === imports
          ? inPackage(it)
          : fileAt(join(folder, it));
        if (found) return found;
      }
    }
  }

  /** The runtime also knows packages outside node_modules. */
  function byRuntime(request: string): string | undefined {
    const path = orUndefined(() => createRequire(importer).resolve(request));
    return path && fileAt(path);
  }

  function manifestIn(folder: string): Package | undefined {
    const file = join(folder, "package.json");
    if (!isFile(file)) return;
    read.add(realpathSync(file));
    try {
      return JSON.parse(readFileSync(file, "utf8").replace(/^\ufeff/, ""));
    } catch (cause) {
      throw new Error(`${file} is not valid JSON`, { cause });
    }
  }
}

/** `request` as written, and then as it could also be meant. */
function spellings(request: string): Set<string> {
  const asUrl = orUndefined(() =>
    decodeURI(request.trim().replace(/(?!^)[?#].*/s, ""))
  );
  // File systems store an accented letter as one code point (NFC) or two (NFD).
  return new Set(
    [request, asUrl || request]
      .flatMap((it) => [it, it.normalize(), it.normalize("NFD")]),
  );
}

function* foldersAbove(path: string): Generator<string> {
  while (path !== dirname(path)) yield path = dirname(path);
}

function fileAt(path: string): string | undefined {
  return [path, `${path}.css`].find((it) => !NOT_CSS.test(it) && isFile(it));
}

function isFile(path: string): boolean {
  return !!orUndefined(() => statSync(path).isFile());
}

/** For calls that throw where they find nothing. */
function orUndefined<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
