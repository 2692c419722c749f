/** @jsx element */
// GET / lists and POST / adds. GET /7 edits, POST /7 saves, POST /7/delete deletes.
import { type Connection, DatabaseError } from "@mortise/mortise";
import { renderToString } from "@mortise/mortise/css";
// deno-lint-ignore verbatim-module-syntax -- JSX calls it
import { element } from "deku";
import { type Draft, draftOf, readForm } from "./form.ts";
import type { Reply, Routes } from "./http.ts";
import { Page, themes } from "./page.tsx";
import type { Tables } from "./tables.ts";
import { link, readView, type View } from "./view.ts";

const PAGE_SIZE = 8;
const GONE = "That item is no longer there.";
const DONE = new Map([
  ["add", "Item added."],
  ["save", "Changes saved."],
  ["delete", "Item deleted."],
]);

export function routes(conn: Connection<Tables>): Routes {
  const stock = conn.getModel("item");

  async function show(
    status: number,
    asked: View,
    draft: Draft,
    notice?: string,
  ): Promise<Reply> {
    const count = await stock.count();
    const pages = Math.max(1, Math.ceil(count / PAGE_SIZE));
    const view = { ...asked, page: Math.min(asked.page, pages) };
    const items = await stock.read({}, {
      // The key breaks ties, so that no item is on two pages.
      sortby: [[view.sort, view.order], ["id", "asc"]],
      limit: PAGE_SIZE,
      offset: (view.page - 1) * PAGE_SIZE,
    });
    const props = { view, items, count, pages, draft, notice };
    const page = <Page styles={themes[view.theme].styles} {...props} />;
    return { status, html: `<!doctype html>${renderToString(page)}` };
  }

  /** Redirects after a write, so that a reload does not repeat it. */
  function done(view: View, action: string): Reply {
    return { status: 303, location: link("/", { ...view, done: action }) };
  }

  const gone = (view: View) => show(404, view, draftOf(), GONE);

  async function save(view: View, form: URLSearchParams, id?: number) {
    const { draft, data } = readForm(form, id);
    if (!data) return show(422, view, draft);
    try {
      if (id === undefined) await stock.insert(data);
      // What was typed stays in the form, to be added as a new item.
      else if (await stock.update(data, { id }) === 0) {
        return show(404, view, { ...draft, id: undefined }, GONE);
      }
      return done(view, id === undefined ? "add" : "save");
    } catch (error) {
      if (!(error instanceof DatabaseError) || error.kind !== "unique") {
        throw error;
      }
      draft.errors.name = "Another item has this name.";
      return show(422, view, draft);
    }
  }

  return async ({ pathname, searchParams }, form) => {
    const view = readView(searchParams);
    if (pathname === "/") {
      if (form) return save(view, form);
      return show(
        200,
        view,
        draftOf(),
        DONE.get(searchParams.get("done") ?? ""),
      );
    }
    const [, digits, deletes] = /^\/(\d{1,9})(\/delete)?$/.exec(pathname) ?? [];
    if (!digits) return { status: 404, text: "There is no such page." };
    const id = Number(digits);
    if (!form) {
      const item = await stock.get(id);
      return item ? show(200, view, draftOf(item)) : gone(view);
    }
    if (!deletes) return save(view, form, id);
    return await stock.delete({ id }) ? done(view, "delete") : gone(view);
  };
}
