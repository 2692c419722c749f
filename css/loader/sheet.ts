// A compiled style sheet, and how several are joined into one CSS text.
import type { Styles } from "../types.ts";

export interface Sheet {
  readonly styles: Styles;
  /** The keys of `styles` that name a class, id or keyframes, not a `@value`. */
  readonly scopedKeys: ReadonlySet<string>;
  /** The files that this one composes or takes values from. */
  readonly dependencies: readonly Sheet[];
  /** The statements that a browser heeds only before every rule. */
  readonly head: readonly Statement[];
  /** The cascade layers that `body` names, in order. */
  readonly layers: readonly string[];
  /** The rest of the CSS. */
  readonly body: string;
}

interface Statement {
  /** `import`, `layer` or `namespace`. */
  readonly kind: string;
  readonly text: string;
  /** The cascade layers that it names. */
  readonly layers: readonly string[];
}

/** The CSS of `sheets`, with each file once and after its dependencies. */
export function joinSheets(sheets: Iterable<Sheet>): string {
  const ordered = new Set<Sheet>();
  function add(sheet: Sheet): void {
    if (ordered.has(sheet)) return;
    sheet.dependencies.forEach(add);
    ordered.add(sheet);
  }
  for (const sheet of sheets) add(sheet);
  const all = [...ordered];
  const statements = all.flatMap((sheet) => sheet.head);
  const heads = ["import", "namespace"].flatMap((kind) =>
    statements.filter((it) => it.kind === kind).map((it) => it.text)
  );
  return [layerOrder(all), ...new Set(heads), ...all.map((it) => it.body)]
    .filter(Boolean).map((part) => `${part}\n`).join("");
}

/**
 * Layers rank by their first mention, so moving an `@import` to the top could
 * change their order. This gives the list that keeps it. There can be only one,
 * ahead of every `@import`: a browser ignores those after a list between them.
 */
function layerOrder(sheets: readonly Sheet[]): string {
  const mentions = sheets.flatMap(({ head, layers }) => [
    ...head,
    { kind: "layer", layers },
  ]);
  // What follows the last @import does not move.
  while (mentions.length > 0 && mentions.at(-1)!.kind !== "import") {
    mentions.pop();
  }
  // Nor need the list repeat the layers that the last imports name themselves.
  while (
    mentions.at(-1)?.kind === "import" || mentions.at(-1)?.layers.length === 0
  ) {
    mentions.pop();
  }
  const names = new Set(mentions.flatMap((it) => it.layers));
  return names.size > 0 ? `@layer ${[...names].join(", ")};` : "";
}
