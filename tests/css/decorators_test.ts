import { assertEquals, assertThrows } from "@std/assert";
import { element, string } from "deku";
import { CSSModules } from "../../css/mod.ts";
import { test } from "../support/harness.ts";
import { withBabel, withTypeScript } from "./compilers.ts";

const COMPILERS = {
  "TypeScript's standard": withTypeScript,
  "TypeScript's experimental": (source) =>
    withTypeScript(source, { experimentalDecorators: true }),
  "Babel's standard": (source) => withBabel(source, "2023-11"),
  "Babel's legacy": withBabel,
};

const AT = '@CSSModules({ a: "A_a" })';
const P = '<p styleName="a" class={props.styles.a} />';
const METHOD = `render({ props }) { return ${P}; }`;
const FIELD = `render = ({ props }) => ${P};`;

/** Compiles `source`, and gives what it calls `it`. */
function evaluate(compile, source) {
  return new Function("element", "CSSModules", `${compile(source)}; return it`)(
    element,
    CSSModules,
  );
}

function assertStyled(component) {
  assertEquals(string.render(element(component)), '<p class="A_a A_a"></p>');
  assertEquals(
    string.render(element(component, { styles: { a: "B" } })),
    '<p class="B B"></p>',
  );
}

for (const [name, compile] of Object.entries(COMPILERS)) {
  test(`${name} decorators style methods and classes`, () => {
    for (
      const source of [
        `class C { ${AT} ${METHOD} } const it = new C();`,
        `class C { ${AT} static ${METHOD} } const it = C;`,
        `${AT} class C { ${METHOD} } const it = new C();`,
        `${AT} class C { static ${METHOD} } const it = C;`,
      ]
    ) assertStyled(evaluate(compile, source));
  });

  test(`${name} decorators keep a class's static hooks`, () => {
    const it = evaluate(
      compile,
      `class Base { static onRemove() { return 3; } }
      ${AT} class C extends Base {
        static ${METHOD}
        static onCreate() { return 1; }
        static onUpdate = () => 2;
      }
      const it = C;`,
    );
    assertEquals([it.onCreate(), it.onUpdate(), it.onRemove()], [1, 2, 3]);
    assertEquals(it().attributes.class, "A_a A_a");
  });

  test(`${name} decorators refuse what cannot render`, () => {
    for (const member of ["static render = 1;", "get render() { return 1; }"]) {
      assertThrows(
        () => evaluate(compile, `class it { ${AT} ${member} }`),
        TypeError,
        "render()",
      );
    }
    assertThrows(
      () => evaluate(compile, `${AT} class it {}`),
      TypeError,
      "render()",
    );
  });

  test(`${name} decorators on fields`, () => {
    assertStyled(evaluate(compile, `class it { ${AT} static ${FIELD} }`));
    const instance = () =>
      evaluate(compile, `class C { ${AT} ${FIELD} } const it = new C();`);
    if (name.endsWith("experimental")) {
      assertThrows(instance, TypeError, "render() method");
    } else assertStyled(instance());
  });
}

test("Babel's legacy decorators style an object literal", () => {
  for (const member of [METHOD, `render: ({ props }) => ${P}`]) {
    assertStyled(evaluate(withBabel, `const it = { ${AT} ${member} };`));
  }
});
