import type { Root } from "postcss";
import type { Dependencies } from "./dependencies.ts";
import type { ExpansionCounter } from "./limits.ts";
import type { Placeholders } from "./placeholders.ts";

/** The state that the steps of compiling one file share. loader.ts runs them. */
export interface Compilation {
  /** The file's postcss tree, which each step changes in place. */
  readonly root: Root;
  readonly placeholders: Placeholders;
  readonly expansion: ExpansionCounter;
  readonly dependencies: Dependencies;
  /** The text of each `@value` and `:export`, with placeholders. */
  readonly exports: Map<string, string>;
}
