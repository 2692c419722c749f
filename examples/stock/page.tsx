/** @jsx element */
import * as Mortise from "@mortise/mortise/css";
import { CSSModules, type RenderModel } from "@mortise/mortise/css";
import { loadStyles } from "@mortise/mortise/css/load";
// deno-lint-ignore verbatim-module-syntax -- JSX calls it
import { element } from "deku";
import type { Draft, Field } from "./form.ts";
import type { ItemRow } from "./tables.ts";
import { link, type View } from "./view.ts";

declare global {
  export import JSX = Mortise.JSX;
}

export const themes = {
  light: await loadStyles(new URL("light.css", import.meta.url)),
  dark: await loadStyles(new URL("dark.css", import.meta.url)),
};

interface Props {
  view: View;
  items: ItemRow[];
  count: number;
  pages: number;
  draft: Draft;
  notice?: string;
}

const LOW_STOCK = 10;
const number = new Intl.NumberFormat("en");
const money = new Intl.NumberFormat("en", {
  style: "currency",
  currency: "EUR",
});

/** With `mergeStyles`, a theme names only the classes that it changes. */
export const Page = CSSModules(page, themes.light.styles, {
  mergeStyles: true,
});

function page({ props }: RenderModel<Props>) {
  const { view, items, count, draft, notice } = props;
  const theme = view.theme === "dark" ? "light" : "dark";
  return (
    <html lang="en" styleName="page">
      <head>
        <meta name="viewport" content="width=device-width" />
        <title>Stock</title>
        <style>{themes[view.theme].css}</style>
      </head>
      <body styleName="layout">
        <header styleName="header">
          <h1>Stock</h1>
          <p styleName="count">{count} {count === 1 ? "item" : "items"}</p>
          {notice ? <p role="status" styleName="notice">{notice}</p> : null}
          <a
            styleName="button"
            href={link(`/${draft.id ?? ""}`, { ...view, theme })}
          >
            {theme === "dark" ? "Dark" : "Light"} theme
          </a>
        </header>
        <main styleName="card">
          <table styleName="table">
            <thead>
              <tr>
                {heading(view, "name", "Name")}
                {heading(view, "quantity", "Quantity")}
                {heading(view, "cents", "Price")}
                <td />
              </tr>
            </thead>
            <tbody>{items.map((item) => row(props, item))}</tbody>
          </table>
          {pager(props)}
        </main>
        {form(props)}
      </body>
    </html>
  );
}

function heading(view: View, sort: View["sort"], label: string) {
  const now = view.sort === sort ? view.order : null;
  const order = now === "asc" ? "desc" : "asc";
  return (
    <th aria-sort={now && `${now}ending`}>
      <a href={link("/", { ...view, sort, order, page: 1 })}>{label}</a>
    </th>
  );
}

function row({ view, draft }: Props, { id, name, quantity, cents }: ItemRow) {
  return (
    <tr styleName={id === draft.id && "editing"}>
      <td>{name}</td>
      <td>
        <span styleName={quantity < LOW_STOCK && "low"}>
          {number.format(quantity)}
        </span>
      </td>
      <td>{money.format(cents / 100)}</td>
      <td>
        <a href={link(`/${id}`, view)} aria-label={`Edit ${name}`}>Edit</a>
      </td>
    </tr>
  );
}

function pager({ view, pages }: Props) {
  const to = (page: number) =>
    page >= 1 && page <= pages && link("/", { ...view, page });
  return (
    <nav styleName="pager">
      <a styleName="button" href={to(view.page - 1)}>Previous</a>
      <span>Page {view.page} of {pages}</span>
      <a styleName="button" href={to(view.page + 1)}>Next</a>
    </nav>
  );
}

function form({ view, draft }: Props) {
  const path = `/${draft.id ?? ""}`;
  const isNew = draft.id === undefined;
  return (
    <form styleName="form" method="post" action={link(path, view)}>
      <h2>{isNew ? "New item" : "Edit item"}</h2>
      {field(draft, "name", "Name", "text")}
      {field(draft, "quantity", "Quantity", "numeric")}
      {field(draft, "price", "Price", "decimal")}
      <div styleName="actions">
        <button type="submit" styleName="primary">
          {isNew ? "Add" : "Save"}
        </button>
        {!isNew && <a styleName="button" href={link("/", view)}>Cancel</a>}
        {!isNew && (
          <button
            type="submit"
            styleName="danger"
            formaction={link(`${path}/delete`, view)}
          >
            Delete
          </button>
        )}
      </div>
    </form>
  );
}

function field(
  { values, errors }: Draft,
  name: Field,
  label: string,
  mode: string,
) {
  const error = errors[name];
  return (
    <label styleName="field">
      {label}
      <input
        name={name}
        value={values[name]}
        inputmode={mode}
        aria-invalid={!!error}
      />
      {error ? <span role="alert" styleName="error">{error}</span> : null}
    </label>
  );
}
