import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "node:path";
import { mortise } from "../orm/migrate/fixtures.ts";
import { test } from "../support/harness.ts";
import { typeErrors, withTypeScript } from "./compilers.ts";
import { documented, findUp, inProject, linked, run } from "./project.ts";

const { files, outputs } = documented();
const builtName = (name) => name.replace(/\.[jt]sx?$/, ".mjs");

for (const [name, expected] of Object.entries(outputs)) {
  test(`docs/css.md: ${name} prints what the page says`, () => {
    const built = Object.entries(files)
      .filter(([name]) => !name.endsWith(".d.ts"))
      .map(([name, code]) => [
        builtName(name),
        name.endsWith(".css")
          ? code
          : linked(withTypeScript(code)).replaceAll('.jsx"', '.mjs"'),
      ]);
    return inProject(Object.fromEntries(built), (folder) => {
      const { stdout, stderr } = run(folder, builtName(name));
      assertEquals(stderr, "");
      assertEquals(stdout, expected);
    });
  });
}

test("docs/css.md: hook.js gives the hook its options", () =>
  inProject({
    "hook.mjs": linked(files["hook.js"]),
    "src/ui/b.css": ".b {}",
    "a.css": '.a-b { composes: b from "@ui/b.css" }',
    "main.mjs": 'import { aB } from "./a.css"; console.log(aB);',
  }, (folder) => {
    const { stdout } = run(folder, "main.mjs", {
      hook: join(folder, "hook.mjs"),
    });
    assertMatch(stdout, /^a__a-b___\S+ b__b___\S+\n$/);
  }));

const USAGE = `/** @jsx element */
import { element } from "deku";
import { CSSModules, type RenderModel } from "@mortise/mortise/css";
import * as styles from "./table.css";

const Bare = CSSModules(() => <p styleName={false} onClick={() => {}} />, styles);
const Plain = ({ props }: RenderModel<{ n?: number }>) => <p>{props.n}</p>;
const Hooked = CSSModules({
  render: ({ props }: RenderModel<{ n: number }>) => <p class={props.styles.a} />,
  onCreate: ({ props }) => void props.n.toFixed(),
}, styles, { mergeStyles: true });

@CSSModules(styles)
export class Whole { static render() { return <p />; } }
export class Members {
  @CSSModules(styles) static render = () => <p />;
  @CSSModules(styles) render() { return <p />; }
}

<Bare key={1} styleName="a" styles={styles}>text<Plain /><Hooked n={1} /></Bare>;
// @ts-expect-error: n is required
<Hooked />;
// @ts-expect-error: no such prop
<Plain m={1} />;
// @ts-expect-error: Deku takes style as text
<p style={{}} />;
// @ts-expect-error: no such choice
CSSModules(Plain, styles, { handleNotFoundStyleName: "warn" });
`;

test("docs/css.md: the types check JSX and both kinds of decorator", () => {
  const names = Object.keys(files).filter((name) => /\.tsx?$/.test(name));
  assert(names.includes("jsx.d.ts"));
  return inProject({ ...files, "usage.tsx": USAGE }, async (folder) => {
    assertEquals((await mortise(["styles"], { cwd: folder })).stderr, "");
    const paths = {
      "@mortise/mortise/css": [findUp("css/mod.ts")],
      "@mortise/mortise/css/load": [findUp("css/load.ts")],
    };
    for (const experimentalDecorators of [false, true]) {
      const roots = [...names, "usage.tsx"].map((name) => join(folder, name));
      const options = {
        paths,
        experimentalDecorators,
        allowArbitraryExtensions: true,
      };
      // The loader's source needs Node's types, which this check does without.
      const errors = typeErrors(roots, options).filter((it) =>
        !/\bcss.load/.test(it)
      );
      assertEquals(errors, []);
    }
  });
});
