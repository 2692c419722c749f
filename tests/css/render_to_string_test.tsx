/** @jsx element */
// deno-lint-ignore-file jsx-key jsx-void-dom-elements-no-children
import { assertEquals, assertThrows } from "@std/assert";
import { element, string } from "deku";
import { renderToString } from "../../css/mod.ts";
import { inBrowser } from "../support/browser.ts";
import { test } from "../support/harness.ts";

function assertRenders(...cases) {
  for (const [vnode, html] of cases) assertEquals(renderToString(vnode), html);
}

test("renderToString() escapes text and attribute values", () => {
  assertRenders(
    [<p>{"<script>&amp;"}</p>, "<p>&lt;script&gt;&amp;amp;</p>"],
    [<p title={`"'><`} />, '<p title="&quot;&#39;&gt;&lt;"></p>'],
    [<p title={['"']} />, '<p title="&quot;"></p>'],
    [element(() => "<b>"), "&lt;b&gt;"],
    [<p innerHTML="<b>x</b>">lost</p>, "<p><b>x</b></p>"],
  );
});

test("renderToString() refuses unsafe names", () => {
  for (
    const name of ["a b", "a>", "a/", 'a"', "a=b", "<a", "a\n", "a\0", "!--"]
  ) {
    assertThrows(() => renderToString(element(name)), TypeError, "unsafe name");
    for (const value of ["x", true, undefined]) {
      assertThrows(
        () => renderToString(element("p", { [name]: value })),
        TypeError,
        "unsafe name",
      );
    }
  }
  assertRenders([
    element("my-größe", { "xlink:href": "#a", "data-é": 1, "@click": "" }),
    '<my-größe xlink:href="#a" data-é="1" @click=""></my-größe>',
  ]);
});

test("renderToString() writes void elements with no end tag", () => {
  assertRenders([
    <p>
      <br />
      <img src="a" />
      {element("HR")}
    </p>,
    '<p><br><img src="a"><HR></p>',
  ]);
  assertThrows(() => renderToString(<br>text</br>), TypeError, "children");
});

test("renderToString() writes each kind of attribute value", () => {
  assertRenders(
    [
      <input disabled required={false} checked={0} value={0} />,
      '<input disabled value="0">',
    ],
    [<p a={null} b={undefined} onClick={() => {}} id={1n} />, '<p id="1"></p>'],
    [
      <p aria-hidden={false} draggable data-a data-b={false} />,
      '<p aria-hidden="false" draggable="true" data-a="true"></p>',
    ],
    [
      <a href={new URL("http://localhost/?a&b")} />,
      '<a href="http://localhost/?a&amp;b"></a>',
    ],
    [
      <textarea value="</textarea>" />,
      "<textarea>&lt;/textarea&gt;</textarea>",
    ],
  );
  for (const style of [{ color: "red" }, Object.create(null)]) {
    assertThrows(
      () => renderToString(<p style={style} />),
      TypeError,
      '"style"',
    );
  }
});

test("renderToString() writes each kind of child", () => {
  assertRenders(
    [<p>{null}{false}{true}{0}{2n ** 64n}</p>, "<p>018446744073709551616</p>"],
    [element(() => null), ""],
    [element(({ children }) => children, {}, <b />, "x"), "<b></b>x"],
  );
  for (const child of [{}, new Date(), () => {}]) {
    assertThrows(() => renderToString(<p>{child}</p>), TypeError, "a child");
  }
  for (const component of [() => {}, {}]) {
    assertThrows(
      () => renderToString(element(component)),
      TypeError,
      "render()",
    );
  }
});

test("renderToString() gives components the model that Deku does", () => {
  const Leaf = {
    render: ({ props, children, path, context }) => (
      <b id={path}>{props.n}{context.user}{children}</b>
    ),
  };
  const tree = (
    <p>
      <Leaf n={1}>x</Leaf>
      <i>
        <Leaf key="k" n={2} />
      </i>
    </p>
  );
  const context = { user: "ada" };
  assertEquals(renderToString(tree, context), string.render(tree, context));
});

test("renderToString() leaves CSS and scripts readable", () => {
  const css = '@media (1px<width) { a > b::after { content: "&" } }';
  assertRenders(
    [<style>{css}</style>, `<style>${css}</style>`],
    [<script>{"a < b && c"}</script>, "<script>a < b && c</script>"],
  );
  assertThrows(
    () =>
      renderToString(
        <style>
          <b />
        </style>,
      ),
    TypeError,
    "only text",
  );
});

inBrowser(
  "renderToString()'s text stays text wherever it stands",
  async (page) => {
    const closers = [
      "style",
      "SCRIPT",
      "textarea",
      "title",
      "noscript",
      "select",
    ];
    const text = `\n"'>${
      closers.map((it) => `</${it}>`).join("")
    }<!--<script><input id=out>`;
    const leaves = [
      <p title={text}>{text}</p>,
      <style>{[...text]}</style>,
      <script type="text/plain">{text}</script>,
    ];
    const parents = [
      "div",
      "svg",
      "math",
      "select",
      "noscript",
      "textarea",
      "title",
    ];
    for (const parent of parents) {
      await page.setContent(renderToString(
        <body>
          {element(parent, {}, leaves)}
          <hr />
        </body>,
      ));
      assertEquals(await page.locator("#out").count(), 0, parent);
      assertEquals(await page.locator("hr").count(), 1, parent);
    }
    await page.setContent(renderToString(
      <body>
        <pre title={text}>{text}</pre>
        <textarea value={text} />
        <script>{`globalThis.text = ${JSON.stringify(text)}`}</script>
      </body>,
    ));
    assertEquals(await page.textContent("pre"), text);
    assertEquals(await page.getAttribute("pre", "title"), text);
    assertEquals(await page.inputValue("textarea"), text);
    assertEquals(await page.evaluate("text"), text);
  },
);
