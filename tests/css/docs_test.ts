import { assert, assertEquals } from "@std/assert";
import { join } from "node:path";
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
  return inProject({ ...files, "usage.tsx": USAGE }, (folder) => {
    const paths = { "@mortise/mortise/css": [findUp("css/mod.ts")] };
    for (const experimentalDecorators of [false, true]) {
      const roots = [...names, "usage.tsx"].map((name) => join(folder, name));
      assertEquals(typeErrors(roots, { paths, experimentalDecorators }), []);
    }
  });
});
