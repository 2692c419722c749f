import { styledRender, toStyles } from "./styled_render.ts";
import type {
  Component,
  CSSModulesOptions,
  StyledComponent,
  StylesDecorator,
  StylesSource,
} from "./types.ts";
import { type Render, renderOf } from "./vnode.ts";

type Wrap = (render: unknown, owner?: unknown) => Render;

/** Babel's legacy decorators describe a field by its `initializer`. */
type Descriptor = PropertyDescriptor & { initializer?(): unknown };

const CHOICES: Record<string, unknown[]> = {
  handleNotFoundStyleName: ["log", "throw", "ignore"],
  allowMultiple: [true, false],
  mergeStyles: [true, false],
};

/**
 * Gives a copy of `component` in which `styleName` is looked up in `styles`
 * and added to `class`. A `styles` prop overrides the map.
 *
 * @example
 * ```tsx
 * const Note = CSSModules(() => <p styleName="note" />, { note: "note_x1" });
 * renderToString(<Note />); // <p class="note_x1"></p>
 * ```
 */
export function CSSModules<Props = object, Context = unknown>(
  component: Component<Props, Context>,
  styles: StylesSource,
  options?: CSSModulesOptions,
): StyledComponent<Props, Context>;
/**
 * Gives a decorator for a class, or for a `render` method or field.
 *
 * @example
 * ```tsx
 * class Note {
 *   \@CSSModules(styles)
 *   render() {
 *     return <p styleName="note" />;
 *   }
 * }
 * ```
 */
export function CSSModules(
  styles: StylesSource,
  options?: CSSModulesOptions,
): StylesDecorator;
export function CSSModules(...args: unknown[]): unknown {
  if (renderOf(args[0])) {
    return copyComponent(args[0], wrapper(args[1], args[2]));
  }
  const wrap = wrapper(args[0], args[1]);
  return (target: object, key?: DecoratorContext | string, it?: Descriptor) => {
    if (typeof key === "object") {
      if (key.kind === "field") return (value: unknown) => wrap(value);
      if (key.kind !== "class") return wrap(key.kind === "method" && target);
    } else if (key !== undefined) {
      // TypeScript's experimental decorators pass no descriptor for a field.
      const old: Descriptor = it ??
        Object.getOwnPropertyDescriptor(target, key) ?? {};
      return old.initializer
        ? {
          ...old,
          initializer() {
            return wrap(old.initializer!.call(this));
          },
        }
        : { ...old, value: wrap(old.value) };
    }
    return copyComponent(target, wrap);
  };
}

function wrapper(source: unknown, given: unknown): Wrap {
  const styles = toStyles(source);
  const options = { ...given as CSSModulesOptions };
  for (const [name, value] of Object.entries(options)) {
    const choices = CHOICES[name];
    if (!Array.isArray(choices)) {
      throw new TypeError(
        `Cannot use option "${name}": pass a component with render() first, or use ${
          Object.keys(CHOICES).join(", ")
        }`,
      );
    }
    if (value !== undefined && !choices.includes(value)) {
      throw new TypeError(
        `Cannot use option "${name}": use ${choices.join(", ")}`,
      );
    }
  }
  return (render, owner) => {
    if (typeof render !== "function") {
      throw new TypeError("Cannot decorate this: use a render() method");
    }
    return styledRender(render as Render, styles, options, owner);
  };
}

function copyComponent(component: unknown, wrap: Wrap): unknown {
  const { prototype } = component as Render;
  if (prototype?.render) {
    // The instances of this class are the components.
    class Styled extends (component as new () => object) {}
    define(Styled.prototype, "render", wrap(prototype.render));
    return Styled;
  }
  // A class cannot be called, so it needs a static render.
  const isClass = prototype && /^class\b/.test(`${component}`);
  const render = renderOf(component);
  const styled = wrap(
    isClass && render === component ? null : render,
    component,
  );
  // A class gets its static fields after its decorators have run.
  if (prototype) Object.setPrototypeOf(styled, component as object);
  for (
    let from = component as object | null;
    from && from !== Object.prototype && from !== Function.prototype;
    from = Object.getPrototypeOf(from)
  ) {
    for (const key of Object.getOwnPropertyNames(from)) {
      if (/^(prototype|constructor|arguments|caller)$/.test(key)) continue;
      define(styled, key, Reflect.get(component as object, key));
    }
  }
  define(styled, "render", styled);
  return styled;
}

/** Assigns, even over a function's `name` or a frozen prototype's property. */
function define(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, {
    value,
    writable: true,
    configurable: true,
    enumerable: key !== "name" && key !== "length",
  });
}
