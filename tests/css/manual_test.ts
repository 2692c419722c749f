// The usage that the manual of deku-css-modules describes, each as a program:
// compiled by Babel, with real .css files, under the import hook.
import { assertEquals, assertMatch } from "@std/assert";
import { test } from "../support/harness.ts";
import { withBabel } from "./compilers.ts";
import { inProject, linked, run } from "./project.ts";
import { HEADER, TABLE, TABLE_CSS, TABLE_HTML, THEME_CSS } from "./table.ts";

/** Runs `main` beside `component`, and gives the lines that it prints. */
function output(component, main = "print(<Table />)") {
  const program = `
    import { element } from "deku";
    import { renderToString } from "@mortise/mortise/css";
    import Table from "./table.mjs";
    const print = (vnode) => console.log(renderToString(vnode));
    ${main}`;
  return inProject({
    "table.css": TABLE_CSS,
    "table-custom-styles.css": THEME_CSS,
    "table.mjs": linked(withBabel(HEADER + component)),
    "main.mjs": linked(withBabel(program)),
  }, (folder) => {
    const { stdout, stderr } = run(folder, "main.mjs");
    assertEquals(stderr, "");
    return stdout.trim().split("\n");
  });
}

const FUNCTION = `
  const Table = function () { return ${TABLE}; };
  export default CSSModules(Table, styles);`;

test("manual: an undecorated object uses class={styles.name}", async () => {
  const markup = TABLE.replace(/styleName="(\w+)"/g, "class={styles.$1}");
  const [html] = await output(
    `export default { render() { return ${markup}; } };`,
  );
  assertMatch(html, TABLE_HTML);
});

test("manual: a decorated function uses styleName", async () => {
  assertMatch((await output(FUNCTION))[0], TABLE_HTML);
});

test("manual: the styles prop takes a theme that composes the default", async () => {
  const [html] = await output(
    FUNCTION,
    `import customStyles from "./table-custom-styles.css";
    print(<Table styles={customStyles} />);`,
  );
  assertEquals(
    [...html.matchAll(/class="(.*?)"/g)].map((it) =>
      it[1].replace(/___.{5}/g, "")
    ),
    [
      "table-custom-styles__table table__table",
      "table-custom-styles__row table__row",
      "table-custom-styles__cell",
    ],
  );
});

test("manual: styleName and props.styles are equivalent", async () => {
  const [html] = await output(`
    const render = ({ props }) => <div><p styleName="row" /><p class={props.styles.row} /></div>;
    export default CSSModules({ render }, styles);`);
  assertMatch(html, /^<div>(<p class="table__row___.{5}"><\/p>)\1<\/div>$/);
});

test("manual: the decorator goes on render in an object literal", async () => {
  const [html, created] = await output(
    `export default {
      @CSSModules(styles)
      render: () => ${TABLE},
      onCreate: () => console.log("created"),
    };`,
    "print(<Table />); Table.onCreate();",
  );
  assertMatch(html, TABLE_HTML);
  assertEquals(created, "created");
});
