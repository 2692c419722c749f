import { dirname } from "node:path";
import type { AtRule, Root } from "postcss";
import { Growth, MAX_DEPTH } from "./limits.ts";
import { Linker } from "./linker.ts";
import { Masks } from "./masks.ts";
import { mistake, type Place } from "./mistake.ts";
import { parse } from "./parse.ts";
import { findFile, portablePath } from "./paths.ts";
import {
  checkModes,
  maskTree,
  prepareComposes,
  prepareValues,
  unwrapBlocks,
} from "./prepare.ts";
import { readText } from "./read_text.ts";
import { rebaseUrls } from "./rebase_urls.ts";
import { runPlugins } from "./run_plugins.ts";
import { ScopedNames } from "./scoped_names.ts";
import type { Sheet } from "./sheet.ts";
import { shieldAnimations, shieldAtRules } from "./shields.ts";
import { unescape } from "./syntax.ts";

/** Compiles style sheets, each once. Synchronous, as import hooks must be. */
export class Loader {
  readonly #root: string;
  readonly #base: string;
  readonly #names: ScopedNames;
  readonly #sheets = new Map<string, Sheet>();

  /** Names depend on the path from `root`. URLs are made relative to `base`. */
  constructor(root: string, base: string, pattern?: string) {
    this.#root = root;
    this.#base = base;
    this.#names = new ScopedNames(pattern);
  }

  /** The sheet at the real path `file`, which the files of `chain` wait for. */
  load(file: string, chain: readonly string[] = []): Sheet {
    if (!this.#sheets.has(file)) {
      this.#sheets.set(file, this.#compile(file, [...chain, file]));
    }
    return this.#sheets.get(file)!;
  }

  #compile(file: string, chain: readonly string[]): Sheet {
    const text = readText(file);
    const tree = parse(text, file);
    const masks = new Masks(text);
    const growth = new Growth();
    rebaseUrls(tree, portablePath(this.#base, dirname(file)));
    maskTree(tree, masks);
    checkModes(tree);
    unwrapBlocks(tree);
    const references = prepareValues(tree, masks, growth)
      .concat(prepareComposes(tree, masks));

    const path = portablePath(this.#root, file);
    const shields = [shieldAtRules(tree), shieldAnimations(tree)];
    const found = runPlugins(
      tree,
      masks,
      (local) => this.#names.get(path, unescape(masks.show(local)).normalize()),
    );
    for (const unshield of shields) unshield();

    const linked = new Linker(tree, masks, growth, references).link(
      found,
      (request, place) => this.#loadDependency(request, place, chain),
    );
    return { ...linked, head: takeHead(tree), body: tree.toString().trim() };
  }

  #loadDependency(
    request: string,
    place: Place,
    chain: readonly string[],
  ): Sheet {
    const file = findFile(request, place.file);
    if (!file) throw mistake(place, `there is no file "${request}"`);
    if (chain.includes(file)) {
      const cycle = [...chain.slice(chain.indexOf(file)), file]
        .map((it) => portablePath(this.#root, it)).join(" -> ");
      throw mistake(
        place,
        `files depend on each other: ${cycle}. Move what they share to another file`,
      );
    }
    if (chain.length >= MAX_DEPTH) {
      throw mistake(
        place,
        `files depend on files more than ${MAX_DEPTH} deep. Shorten the chain`,
      );
    }
    try {
      return this.load(file, chain);
    } catch (error) {
      // A file refused whole has no line, so give the line that asked for it.
      if ((error as Place).line) throw error;
      throw mistake(place, (error as Error).message, error);
    }
  }
}

/** Removes each `@import`, with the `@layer` lists that order its layers. */
function takeHead(tree: Root): string[] {
  const statements = tree.nodes.filter((node): node is AtRule =>
    node.type === "atrule" && !node.nodes && /^(import|layer)$/i.test(node.name)
  );
  while (statements.at(-1)?.name.toLowerCase() === "layer") statements.pop();
  return statements.map((node) => `${node.remove()};`);
}
