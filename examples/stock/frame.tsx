/** @jsx element */
// What the pages have in common.
import type * as Mortise from "@mortise/mortise/css";
import { loadStyles } from "@mortise/mortise/css/load";
// deno-lint-ignore verbatim-module-syntax -- JSX calls it
import { element } from "deku";
import type dark from "./dark.d.css.ts";
import type light from "./light.d.css.ts";
import type { View } from "./view.ts";

declare global {
  /** Mortise's JSX, in which a `styleName` must be a class of light.css. */
  namespace JSX {
    type Element = Mortise.JSX.Element;
    interface IntrinsicAttributes extends Mortise.JSX.IntrinsicAttributes {
      styleName?: keyof typeof light | false;
    }
    interface IntrinsicElements {
      [tag: string]:
        & Mortise.JSX.IntrinsicElements[string]
        & IntrinsicAttributes;
    }
    type LibraryManagedAttributes<Component, Model> =
      Mortise.JSX.LibraryManagedAttributes<Component, Model>;
  }
}

export const themes = {
  light: await loadStyles<typeof light>(new URL("light.css", import.meta.url)),
  dark: await loadStyles<typeof dark>(new URL("dark.css", import.meta.url)),
};

export const number = new Intl.NumberFormat("en");

export function frame(
  { theme }: View,
  title: string,
  ...content: JSX.Element[]
) {
  return (
    <html lang="en" styleName="page">
      <head>
        <meta name="viewport" content="width=device-width" />
        <title>{title}</title>
        <style>{themes[theme].css}</style>
      </head>
      <body styleName="layout">{content}</body>
    </html>
  );
}

/** A labelled control of a form, with what is wrong with its value. */
export function field(label: string, control: JSX.Element, error?: string) {
  return (
    <label styleName="field">
      {label}
      {control}
      {error ? <span role="alert" styleName="error">{error}</span> : null}
    </label>
  );
}
