import type { Styles } from "../types.ts";

/** One compiled file. */
export interface Sheet {
  readonly styles: Styles;
  /** The keys of `styles` that are scoped names, as opposed to values. */
  readonly scoped: ReadonlySet<string>;
  /** The files that it composes or takes values from. */
  readonly dependencies: readonly Sheet[];
  /** The statements that are valid only before every rule, such as `@import`. */
  readonly head: readonly string[];
  /** The rest of its CSS. */
  readonly body: string;
}
