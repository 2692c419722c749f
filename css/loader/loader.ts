// postcss parses, but the scoping is our own. The postcss-modules plugins scope the
// use of a name without regard to its definition, and lose track of a `:global` block
// in nested rules. A step before or after them cannot mend that.
import { dirname } from "node:path";
import type { Node } from "postcss";
import type { Styles } from "../types.ts";
import { withCamelCase } from "./camel_case.ts";
import type { Compilation } from "./compilation.ts";
import { Dependencies } from "./dependencies.ts";
import { loadError } from "./errors.ts";
import { finishSheet } from "./finish.ts";
import { ExpansionCounter, MAX_DEPTH } from "./limits.ts";
import type { Settings } from "./options.ts";
import { parse } from "./parse.ts";
import { portablePath } from "./paths.ts";
import { Placeholders } from "./placeholders.ts";
import { readText } from "./read_text.ts";
import { rebaseUrls } from "./rebase_urls.ts";
import { resolveDependency } from "./resolve_dependency.ts";
import { scopeNames } from "./scope.ts";
import { createNameScoper } from "./scoped_names.ts";
import type { Sheet } from "./sheet.ts";
import { replaceValues } from "./values.ts";

/** Compiles style sheets, each once. It is synchronous, as import hooks must be. */
export class Loader {
  /** Every file that it has read or found missing, also on the way to an error. */
  readonly files: Set<string> = new Set();
  readonly #settings: Settings;
  readonly #urlBase: string;
  readonly #scopeNames: ReturnType<typeof createNameScoper>;
  readonly #sheets = new Map<string, Sheet>();

  /** URLs in the CSS are made relative to the folder `urlBase`. */
  constructor(settings: Settings, urlBase: string) {
    this.#settings = settings;
    this.#urlBase = urlBase;
    this.#scopeNames = createNameScoper(settings.pattern);
  }

  /** The sheet at a real path, and the map that a program gets for it. */
  load(file: string): { sheet: Sheet; styles: Styles } {
    const sheet = this.#compile(file, []);
    const { camelCase } = this.#settings;
    return { sheet, styles: withCamelCase(sheet.styles, camelCase, file) };
  }

  /** `importers` are the files still being compiled whose imports led here. */
  #compile(file: string, importers: string[]): Sheet {
    if (this.#sheets.has(file)) return this.#sheets.get(file)!;
    this.files.add(file);
    const root = parse(readText(file), file);
    const compilation: Compilation = {
      root,
      placeholders: new Placeholders(),
      expansion: new ExpansionCounter(),
      dependencies: new Dependencies((request, at) =>
        atNode(at, () => this.#loadDependency(request, [...importers, file]))
      ),
      exports: new Map(),
    };
    rebaseUrls(root, dirname(file), this.#urlBase, this.#settings.aliases);
    replaceValues(compilation);
    const compositions = scopeNames(compilation);
    const { localNames } = compilation.placeholders;
    const scoped = atNode(
      root,
      () => this.#scopeNames(this.#pathOf(file), localNames),
    );
    const sheet = finishSheet(compilation, compositions, scoped);
    this.#sheets.set(file, sheet);
    return sheet;
  }

  #loadDependency(request: string, importers: string[]): Sheet | undefined {
    const importer = importers.at(-1)!;
    const file = resolveDependency(
      request,
      importer,
      this.#settings,
      this.files,
    );
    if (!file) return;
    if (importers.includes(file)) {
      const cycle = [...importers.slice(importers.indexOf(file)), file]
        .map((it) => this.#pathOf(it)).join(" -> ");
      throw new Error(
        `files depend on each other: ${cycle}. Move what they share to another file`,
      );
    }
    if (importers.length >= MAX_DEPTH) {
      throw new Error(
        `files depend on files more than ${MAX_DEPTH} deep. Shorten the chain`,
      );
    }
    return this.#compile(file, importers);
  }

  #pathOf(file: string): string {
    return portablePath(this.#settings.root, file);
  }
}

/** Runs `step`. An error that has no line, such as an unreadable file's, gets that of `at`. */
function atNode<T>(at: Node, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if ((error as { line?: number }).line) throw error;
    throw loadError(at, (error as Error).message, error);
  }
}
