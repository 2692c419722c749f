import { assemble } from "./assemble.ts";
import { dependencies, rangeOf, SOURCES } from "./description.ts";
import { emitWithDnt, loadDnt } from "./emit_dnt.ts";
import { emitDeclarations, emitJavaScript } from "./emit_typescript.ts";
import { inScratchFolder, remove } from "./files.ts";
import { installed } from "./tools.ts";

/** Writes the JavaScript into `folder`, with dnt if it resolves. */
export async function emit(folder: string): Promise<void> {
  const dnt = await loadDnt();
  if (dnt) return await emitWithDnt(dnt, folder);
  console.log("@deno/dnt did not resolve: using TypeScript's emitter");
  emitJavaScript(folder);
}

/**
 * Builds the whole package into `folder`. With `check`, a type error under
 * Node's types fails the build.
 */
export async function build(folder: string, check: boolean): Promise<void> {
  if (SOURCES.missing.length > 0) {
    throw new Error(
      `Cannot build: ${
        SOURCES.missing.join(", ")
      } is imported but missing. On Node, x.node.ts stands for x.deno.ts`,
    );
  }
  const types = await installed("types", {
    ...dependencies(),
    "@types/node": "^24",
    "@types/pg": rangeOf("@types/pg"),
    "@types/pg-copy-streams": rangeOf("@types/pg-copy-streams"),
  });
  await inScratchFolder(types, async (emitted) => {
    const errors = emitDeclarations(emitted);
    if (check && errors) throw new Error(`Type errors on Node:\n${errors}`);
    await emit(emitted);
    remove(folder);
    assemble(emitted, folder);
  });
}
