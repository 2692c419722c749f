import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { loadStyles } from "../../css/load.ts";
import { inBrowser } from "../support/browser.ts";
import { bundle, inProject } from "./project.ts";
import { TABLE, TABLE_CSS, THEME_CSS } from "./table.ts";

/** Runs `source` in `page`, with CSSModules and the maps `plain` and `theme`. */
function start(page, source) {
  return inProject(
    { "table.css": TABLE_CSS, "theme.css": THEME_CSS },
    async (folder) => {
      const plain = await loadStyles(join(folder, "table.css"));
      const theme = await loadStyles(join(folder, "theme.css"));
      const contents = `
      import CSSModules from "@mortise/mortise/css";
      const plain = ${JSON.stringify(plain.styles)};
      const theme = ${JSON.stringify(theme.styles)};
      globalThis.events = [];
      ${source}`;
      const { outputFiles } = await bundle({
        stdin: { contents, loader: "jsx", resolveDir: folder },
        jsxFactory: "element",
      });
      await page.setContent(`<style>${theme.css}</style><main></main>`);
      await page.addScriptTag({ content: outputFiles[0].text });
    },
  );
}

function looks(page) {
  return page.locator("section > div").evaluate((table) => {
    const { width, color } = getComputedStyle(table);
    return [width, color];
  });
}

const COMPONENTS = {
  function: "Object.assign(render, hooks)",
  object: "{ render, ...hooks }",
};

for (const [kind, component] of Object.entries(COMPONENTS)) {
  inBrowser(
    `a decorated ${kind} mounts, updates and fires its hooks`,
    async (page) => {
      await start(
        page,
        `
      import { createApp, element } from "deku";
      const render = ({ props, dispatch }) => (
        <section>
          {props.note && <b styleName="cell">{props.note}</b>}
          <input onInput={() => dispatch("typed")} />
          ${TABLE}
        </section>
      );
      const hooks = {};
      for (const name of ["onCreate", "onUpdate", "onRemove"]) {
        hooks[name] = ({ props }) => events.push(name + " " + props.n);
      }
      const Table = CSSModules(${component}, plain);
      const app = createApp(document.querySelector("main"), (it) => events.push(it));
      globalThis.show = (n, note, themed) =>
        void app(n ? <Table n={n} note={note} styles={themed && theme} /> : <hr />);`,
      );

      await page.evaluate("show(1, false)");
      assertEquals(await looks(page), ["200px", "rgb(1, 2, 3)"]);
      assertEquals(await page.locator("section > *").count(), 2);
      await page.fill("input", "kept");

      const note = "<img src=x onerror=events.push(0)>";
      await page.evaluate(`show(2, ${JSON.stringify(note)}, true)`);
      assertEquals(await looks(page), ["400px", "rgb(1, 2, 3)"]);
      assertEquals(await page.textContent("b"), note);

      await page.evaluate("show(3, false)");
      assertEquals(await looks(page), ["200px", "rgb(1, 2, 3)"]);
      assertEquals(await page.textContent("section"), "A0");
      assertEquals(await page.inputValue("input"), "kept");
      assertEquals(await page.locator("[stylename], [styles]").count(), 0);

      await page.evaluate("show(0)");
      assertEquals(
        await page.evaluate("events"),
        ["onCreate 1", "typed", "onUpdate 2", "onUpdate 3", "onRemove 3"],
      );
    },
  );
}
