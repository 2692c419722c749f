import type { AtRule, Container, Root } from "postcss";
import type { Compilation } from "./compilation.ts";
import type { Compositions } from "./composes.ts";
import type { Reference } from "./placeholders.ts";
import type { Sheet } from "./sheet.ts";

/**
 * The last step of compiling a file: fills in the placeholders, and builds the
 * styles map. `scoped` has the scoped name of each local name.
 */
export function finishSheet(
  { root, placeholders, expansion, dependencies, exports }: Compilation,
  compositions: Compositions,
  scoped: ReadonlyMap<string, string>,
): Sheet {
  function fill(text: string): string {
    return placeholders.fill(text, ({ name, from }: Reference) => {
      if (!from) return scoped.get(name)!;
      const value = from.sheet.styles[from.name];
      expansion.add(value.length, root);
      // In CSS a class stands for itself, without those that it composes.
      return from.sheet.scopedKeys.has(from.name)
        ? value.split(" ", 1)[0]
        : value;
    });
  }

  const styles = new Map<string, string>();
  const scopedKeys = new Set(scoped.keys());
  for (const [name, text] of exports) {
    const from = placeholders.lookUp(text)?.from;
    if (from?.sheet.scopedKeys.has(from.name)) {
      scopedKeys.add(name);
      styles.set(name, from.sheet.styles[from.name]);
    } else styles.set(name, fill(text));
  }
  for (const [name, classes] of compositions.expand(scoped)) {
    styles.set(name, classes);
  }
  const head = takeHead(root).map((node) => ({
    text: fill(`${node};`),
    kind: node.name.toLowerCase(),
    layers: layersOf(node).map(fill),
  }));
  return {
    styles: Object.fromEntries(styles),
    scopedKeys,
    dependencies: dependencies.inOrder(),
    head,
    layers: layersIn(root).map(fill),
    body: fill(root.toString().trim()),
  };
}

/**
 * Takes out each `@import`, the `@layer` lists before the last one, and each
 * `@namespace` with a prefix. One without would apply to other files' rules.
 */
function takeHead(root: Root): AtRule[] {
  const statements = root.nodes.filter((node): node is AtRule =>
    node.type === "atrule" && !node.nodes
  );
  const ordered = statements.filter((it) => /^(import|layer)$/i.test(it.name));
  while (ordered.at(-1)?.name.toLowerCase() === "layer") ordered.pop();
  const namespaces = statements.filter(({ name, params }) =>
    /^namespace$/i.test(name) && !/^(?:["']|url\()/i.test(params)
  );
  return [...ordered, ...namespaces].map((node) => node.remove());
}

/** The cascade layers that an `@import` or `@layer` names itself. */
function layersOf({ name, params }: AtRule): string[] {
  const list = /^layer$/i.test(name)
    ? params
    : /^import$/i.test(name) && /["')\s]layer\(([^()"']+)\)/i.exec(params)?.[1];
  return list ? list.split(",").map((it) => it.trim()) : [];
}

/** The full names of the layers in `block`, in the order of their mention. */
function layersIn(block: Container): string[] {
  return (block.nodes ?? []).flatMap((node) => {
    if (node.type !== "atrule" && node.type !== "rule") return [];
    if (node.type === "rule" || !/^layer$/i.test(node.name)) {
      return layersIn(node);
    }
    return layersOf(node).flatMap((name) => [
      name,
      ...layersIn(node).map((inner) => `${name}.${inner}`),
    ]);
  });
}
