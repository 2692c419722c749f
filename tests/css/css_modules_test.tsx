/** @jsx element */
// deno-lint-ignore-file jsx-key jsx-curly-braces
import {
  assert,
  assertEquals,
  assertStrictEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { element, string } from "deku";
import byDefault, { CSSModules, renderToString } from "../../css/mod.ts";
import { test } from "../support/harness.ts";

const A = { a: "A_a", b: "A_b" };
const B = { a: "B_a" };
const paragraph = () => <p styleName="a" />;

/** The HTML of a component that renders `vnode` with the map A. */
function html(vnode, options, props = {}) {
  return renderToString(element(CSSModules(() => vnode, A, options), props));
}

function warnings(fn) {
  const { warn } = console;
  const messages = [];
  console.warn = (message) => messages.push(message);
  try {
    fn();
  } finally {
    console.warn = warn;
  }
  return messages;
}

function deepFreeze(value) {
  if (Object(value) !== value || Object.isFrozen(value)) return value;
  Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

test("CSSModules is also the default export", () => {
  assertStrictEquals(byDefault, CSSModules);
});

test("CSSModules() makes a function component fit Deku's string renderer", () => {
  assertThrows(() => string.render(element(paragraph)), TypeError);
  const Styled = CSSModules(paragraph, A);
  assertEquals(string.render(<Styled />), '<p class="A_a"></p>');
  assertEquals(Styled().attributes, { class: "A_a" });
  assertEquals(Styled.name, "paragraph");
});

test("CSSModules() renders a hoisted node with each map in turn", () => {
  const hoisted = <p styleName="a" />;
  const P = CSSModules(() => hoisted, A);
  assertEquals(renderToString(<P />), '<p class="A_a"></p>');
  assertEquals(renderToString(<P styles={B} />), '<p class="B_a"></p>');
  assertEquals(renderToString(<P styles={undefined} />), '<p class="A_a"></p>');
  assertEquals(hoisted.attributes, { styleName: "a" });
});

test("CSSModules() takes frozen inputs and freezes nothing", () => {
  const Child = ({ props }) => <i>{props.head}</i>;
  const tree = deepFreeze(
    <p styleName="a">
      {false}
      <Child head={[<b styleName="b" />]} />
    </p>,
  );
  for (
    const component of [{ render: () => tree }, function () {
      return tree;
    }]
  ) {
    component.onCreate = () => {};
    const P = CSSModules(
      deepFreeze(component),
      deepFreeze({ ...A }),
      deepFreeze({}),
    );
    const output = P(deepFreeze({ props: { styles: { ...A } } }));
    assertEquals(
      renderToString(output),
      '<p class="A_a"><i><b class="A_b"></b></i></p>',
    );
    assert(![P, output, output.children[1]].some(Object.isFrozen));
  }
});

test("CSSModules() copies only the nodes that change", () => {
  const Child = () => <i />;
  const plain = (
    <ul>
      <Child rows={[NaN, true, {}]} ratio={NaN} />
    </ul>
  );
  assertStrictEquals(CSSModules(() => plain, A)(), plain);
  const output = CSSModules(() => <p styleName="a" key="k">{plain}</p>, A)();
  assertStrictEquals(output.children[0], plain);
  assertEquals(output.key, "k");
});

test("CSSModules() makes independent components of one object", () => {
  const component = { render: paragraph };
  const [First, Second] = [CSSModules(component, A), CSSModules(component, B)];
  assertEquals(renderToString(<First />), '<p class="A_a"></p>');
  assertEquals(renderToString(<Second />), '<p class="B_a"></p>');
  assertEquals(component, { render: paragraph });
});

test("CSSModules() gives a decorated component another map", () => {
  const First = CSSModules({
    tag: "i",
    render() {
      return <this.tag styleName="a" />;
    },
  }, A);
  const Second = CSSModules(First, B);
  assertEquals(renderToString(<Second />), '<i class="B_a"></i>');
  assertEquals(
    renderToString(<Second styles={{ a: "C" }} />),
    '<i class="C"></i>',
  );
  assertEquals(renderToString(<First />), '<i class="A_a"></i>');
});

test("props.styles goes to no child and no element by a spread", () => {
  const Child = CSSModules(paragraph, B);
  const spreads = [(props) => ({ ...props }), (props) => props];
  for (const spread of spreads) {
    const Parent = CSSModules(
      ({ props }) =>
        element("div", spread(props), element(Child, spread(props))),
      A,
    );
    for (const vnode of [<Parent id="x" />, <Parent id="x" styles={A} />]) {
      const expected = '<div id="x"><p class="B_a"></p></div>';
      assertEquals(renderToString(vnode), expected);
      assertEquals(string.render(vnode), expected);
    }
  }
  const Passing = CSSModules(({ props }) => <Child styles={props.styles} />, A);
  assertEquals(renderToString(<Passing />), '<p class="A_a"></p>');
});

test("styleName on and inside a child component uses the parent's map", () => {
  const Child = CSSModules(
    ({ props, children }) => (
      <div class={props.class} styleName="a">
        {props.head ?? null}
        {children}
      </div>
    ),
    B,
  );
  const inside = '<div class="B_a"><p class="A_a"></p></div>';
  assertEquals(html(<Child styleName="a" />), '<div class="A_a B_a"></div>');
  assertEquals(html(<Child head={<p styleName="a" />} />), inside);
  assertEquals(html(<Child head={[[<p styleName="a" />]]} />), inside);
  assertEquals(
    html(
      <Child>
        <p styleName="a" />
      </Child>,
    ),
    inside,
  );
});

test("props that are data reach a child untouched, cycles included", () => {
  const rows = [{ type: "x", children: [false] }, false];
  rows.push(rows);
  const output = CSSModules(
    () => element(paragraph, { rows, styleName: "a" }),
    A,
  )();
  assertStrictEquals(output.props.rows, rows);
});

test("styleName joins class, and an empty one adds nothing", () => {
  const cases = [
    [<p class="x y" styleName="a" />, '<p class="x y A_a"></p>'],
    [<p styleName={" a\n\tb "} class="x" />, '<p class="x A_a A_b"></p>'],
    [<p class={undefined} styleName="a" />, '<p class="A_a"></p>'],
    [<p class={false} styleName="a" />, '<p class="A_a"></p>'],
    [<p class="x" styleName="" />, '<p class="x"></p>'],
    ...["", " ", null, undefined, false, 0].map((
      it,
    ) => [<p styleName={it} />, "<p></p>"]),
  ];
  const logged = warnings(() => {
    for (const [vnode, expected] of cases) assertEquals(html(vnode), expected);
  });
  assertEquals(logged, []);
  assertThrows(() => html(<p styleName={["a"]} />), TypeError, "Pass a string");
});

test("a boolean child renders nothing, under Deku's renderer too", () => {
  const P = CSSModules(({ props }) => <p>{props.on && <b />}{true}{0}</p>, A);
  assertEquals(string.render(<P on={false} />), "<p>0</p>");
  assertEquals(renderToString(<P on={false} />), "<p>0</p>");
  assertEquals(renderToString(<P on />), "<p><b></b>0</p>");
});

test("CSSModules() carries the hooks of functions, objects and instances", () => {
  const hooks = { onCreate() {}, onUpdate() {}, onRemove() {} };
  class Base {
    render() {
      return paragraph();
    }
  }
  Object.assign(Base.prototype, hooks);
  const components = [Object.assign(() => <p />, hooks), {
    ...hooks,
    render: paragraph,
  }, new Base()];
  for (const component of components) {
    assertEquals({ ...CSSModules(component, A), render: 0 }, {
      ...hooks,
      render: 0,
    });
  }
});

test("CSSModules() takes a module's namespace", async () => {
  const sources = ['export const a = "N_a"', 'export default { a: "N_a" }'];
  for (const source of sources) {
    const styles = await import(`data:text/javascript,${encodeURI(source)}`);
    assertEquals(
      renderToString(element(CSSModules(paragraph, styles))),
      '<p class="N_a"></p>',
    );
    assertEquals(html(paragraph(), {}, { styles }), '<p class="N_a"></p>');
  }
  const P = CSSModules(() => <p styleName="default" />, { default: "D" });
  assertEquals(renderToString(<P />), '<p class="D"></p>');
});

test("CSSModules() refuses what is no map, and suggests import * as", () => {
  for (const styles of [undefined, null, ".a {}", [], Promise.resolve(A)]) {
    assertThrows(() => CSSModules(paragraph, styles), TypeError, "import * as");
    assertThrows(() => CSSModules(styles), TypeError, "import * as");
  }
  assertThrows(
    () => html(paragraph(), {}, { styles: "dark" }),
    TypeError,
    "got string",
  );
});

test("CSSModules() refuses a bad component or option", () => {
  assertThrows(() => CSSModules({ onCreate() {} }, A), TypeError, "render()");
  assertThrows(() => CSSModules(A)({}), TypeError, "render()");
  for (
    const options of [{ merge: true }, { mergeStyles: 1 }, {
      handleNotFoundStyleName: "warn",
    }]
  ) {
    assertThrows(
      () => CSSModules(paragraph, A, options),
      TypeError,
      Object.keys(options)[0],
    );
  }
});

test("an unknown styleName is logged once, thrown or ignored", () => {
  const vnode = (
    <p styleName="nope a constructor __proto__">
      <b styleName="nope" />
    </p>
  );
  const expected = '<p class="A_a"><b></b></p>';
  const P = CSSModules(() => vnode, A);
  const logged = warnings(() => {
    assertEquals(renderToString(<P />), expected);
    assertEquals(renderToString(<P />), expected);
    assertEquals(html(vnode, { handleNotFoundStyleName: "ignore" }), expected);
  });
  assertEquals(logged.length, 3);
  assertStringIncludes(logged[0], '"nope": the styles have a, b');
  assertThrows(
    () => html(vnode, { handleNotFoundStyleName: "throw" }),
    RangeError,
    '"nope"',
  );
});

test("allowMultiple: false refuses two names", () => {
  const options = { allowMultiple: false };
  assertEquals(html(<p styleName=" a " />, options), '<p class="A_a"></p>');
  assertThrows(
    () => html(<p styleName="a b" />, options),
    TypeError,
    "allowMultiple",
  );
});

test("the styles prop replaces the map, or with mergeStyles adds to it", () => {
  const vnode = <p styleName="a b" />;
  const quiet = { handleNotFoundStyleName: "ignore" };
  assertEquals(html(vnode, quiet, { styles: B }), '<p class="B_a"></p>');
  assertEquals(
    html(vnode, { mergeStyles: true }, { styles: B }),
    '<p class="B_a A_b"></p>',
  );
});

test("CSSModules() and renderToString() work on Deku 1's vnodes", async () => {
  const { default: h } = await import("npm:virtual-element@1.2.0");
  const Child = CSSModules({
    defaultProps: { mark: "<" },
    initialState: () => ({ n: 1 }),
    render: ({ props, state }) =>
      h(
        "i",
        { class: props.class, styleName: "a" },
        props.mark,
        state.n,
        props.head,
        props.children,
      ),
  }, B);
  const head = h("u", { styleName: "b" });
  const tree = h(
    "p",
    { styleName: "a" },
    "x",
    null,
    false,
    h(Child, { styleName: "b", head }, head),
  );
  assertEquals(
    renderToString(h(CSSModules(() => tree, A))),
    '<p class="A_a">x<i class="A_b B_a">&lt;1<u class="A_b"></u><u class="A_b"></u></i></p>',
  );
  assertEquals(head.attributes, { styleName: "b" });
});
