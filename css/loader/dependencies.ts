import type { Node } from "postcss";
import { loadError } from "./errors.ts";
import type { Sheet } from "./sheet.ts";

/** Gives the sheet that `request` means, or `undefined` if there is no such file. */
type LoadSheet = (request: string, at: Node) => Sheet | undefined;

/** The files that one file composes or takes values from, and their order. */
export class Dependencies {
  readonly #load: LoadSheet;
  readonly #byRequest = new Map<string, Sheet>();
  /** For each file, those that a rule composes before it. */
  readonly #earlier = new Map<Sheet, Set<Sheet>>();
  /** The files that are named outside `composes`, which keep their order. */
  readonly #declared = new Set<Sheet>();

  constructor(load: LoadSheet) {
    this.#load = load;
  }

  /** Adds the file if it exists, for `@value … from` or `:import`. */
  declare(request: string, at: Node): void {
    const sheet = this.#find(request, at);
    if (sheet) this.#declared.add(sheet);
  }

  /** The file that `request` means, which must export `name`. */
  exporterOf(name: string, request: string, at: Node): Sheet {
    const sheet = this.#find(request, at);
    if (!sheet) throw loadError(at, `there is no file "${request}"`);
    if (Object.hasOwn(sheet.styles, name)) return sheet;
    throw loadError(at, `"${request}" has no class or value called "${name}"`);
  }

  /** Notes that one rule composes from `earlier`, and then from `sheet`. */
  putAfter(sheet: Sheet, earlier: Iterable<Sheet>): void {
    for (const it of earlier) {
      if (this.#declared.has(sheet) && this.#declared.has(it)) continue;
      this.#earlier.get(sheet)!.add(it);
    }
  }

  /**
   * The files by first mention, except that a rule's later `composes` comes after
   * its earlier ones, and so wins in the cascade.
   */
  inOrder(): Sheet[] {
    const seen = new Set<Sheet>();
    const visit = (sheet: Sheet): Sheet[] => {
      if (seen.has(sheet)) return [];
      seen.add(sheet);
      return [...[...this.#earlier.get(sheet)!].flatMap(visit), sheet];
    };
    return [...this.#earlier.keys()].flatMap(visit);
  }

  #find(request: string, at: Node): Sheet | undefined {
    const sheet = this.#byRequest.get(request) ?? this.#load(request, at);
    if (!sheet) return;
    this.#byRequest.set(request, sheet);
    if (!this.#earlier.has(sheet)) this.#earlier.set(sheet, new Set());
    return sheet;
  }
}
