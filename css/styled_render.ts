import { resolveTree } from "./resolve_tree.ts";
import type { CSSModulesOptions, Styles } from "./types.ts";
import type { Render } from "./vnode.ts";

/** What each of our render functions wraps, so that wrappers never stack. */
const originals = new WeakMap<Render, Render>();

/** Checks a map of styles, and takes it out of a module's namespace. */
export function toStyles(source: unknown): Styles {
  if (!isMap(source)) {
    throw new TypeError(
      `Cannot use styles: got ${
        Array.isArray(source) ? "array" : source && typeof source
      }. Pass a map of classes; css-loader 7 needs import * as styles`,
    );
  }
  return isMap(source.default) ? source.default : source;
}

function isMap(value: unknown): value is Styles {
  return !!value && typeof value === "object" && !Array.isArray(value) &&
    typeof (value as Promise<unknown>).then !== "function";
}

/** Wraps `render` so that it sees `props.styles` and may use `styleName`. */
export function styledRender(
  render: Render,
  defaults: Styles,
  options: CSSModulesOptions,
  owner?: unknown,
): Render {
  const original = originals.get(render) ?? render;
  const { handleNotFoundStyleName = "log", allowMultiple = true } = options;
  const logged = new Set<string>();

  function lookup(styles: Styles, styleName: unknown): string {
    if (!styleName) return "";
    if (typeof styleName !== "string") {
      throw new TypeError(
        `Cannot use styleName: got ${typeof styleName}. Pass a string`,
      );
    }
    // Testing the type rules out "constructor" and whatever else is inherited.
    const single = styles[styleName];
    if (typeof single === "string") return single;
    const names = styleName.match(/[^ \t\n\f\r]+/g) ?? [];
    if (names.length > 1 && !allowMultiple) {
      throw new TypeError(
        `Cannot use styleName "${styleName}": allowMultiple is false`,
      );
    }
    return names.filter((name) => {
      if (typeof styles[name] === "string") return true;
      if (handleNotFoundStyleName === "ignore" || logged.has(name)) return;
      const message = `Cannot use styleName "${name}": the styles have ${
        Object.keys(styles).slice(0, 20).join(", ") || "no classes"
      }`;
      if (handleNotFoundStyleName === "throw") throw new RangeError(message);
      logged.add(name);
      console.warn(message);
    }).map((name) => styles[name]).join(" ");
  }

  const styled: Render = function (model, ...rest) {
    // Our `styles` is not enumerable, so `{...props}` hands it to nobody. Some
    // compilers pass a lone spread on uncopied, hence this copy before reading.
    const props = { ...model?.props };
    let styles = props.styles ? toStyles(props.styles) : defaults;
    if (options.mergeStyles) styles = { ...defaults, ...styles };
    Object.defineProperty(props, "styles", {
      value: styles,
      enumerable: false,
    });
    return resolveTree(
      original.call(owner ?? this, { ...model, props }, ...rest),
      (styleName) => lookup(styles, styleName),
    );
  };
  originals.set(styled, original);
  return styled;
}
