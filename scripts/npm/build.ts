import { assemble } from "./assemble.ts";
import { dependencies, rangeOf, SOURCES } from "./description.ts";
import { emitWithDnt, loadDnt } from "./emit_dnt.ts";
import { emitDeclarations, emitJavaScript } from "./emit_typescript.ts";
import { inScratchFolder, remove } from "./files.ts";
import { installed } from "./tools.ts";

/**
 * Builds the whole package into `folder`, with dnt if it resolves. With `check`,
 * a type error under Node's types fails the build.
 */
export async function build(folder: string, check: boolean): Promise<void> {
  if (SOURCES.missing.length > 0) {
    throw new Error(
      `Cannot build: ${
        SOURCES.missing.join(", ")
      } is imported but missing. Every x.deno.ts needs an x.node.ts`,
    );
  }
  const types = await installed("types", {
    ...dependencies(),
    "@types/node": "^24",
    "@types/pg": rangeOf("@types/pg"),
  });
  await inScratchFolder(types, async (emitted) => {
    const dnt = await loadDnt();
    const errors = emitDeclarations(emitted);
    if (check && errors) throw new Error(`Type errors on Node:\n${errors}`);
    if (typeof dnt === "string") {
      console.log(`@deno/dnt did not resolve (${dnt}): using TypeScript alone`);
      emitJavaScript(emitted);
    } else await emitWithDnt(dnt, emitted, true);
    remove(folder);
    assemble(emitted, folder);
  });
}
