// `deno task bench:css [folder]`: the loader against postcss-modules, on the
// sheets of a folder or else on real ones from npm, and what styleName costs
// against class={styles.name}.
import { Buffer } from "node:buffer";
import { cpus } from "node:os";
import { element } from "deku";
import { CSSModules, renderToString, type VNode } from "../css/mod.ts";
import { loaderRaces } from "./bench/css_loader.ts";
import { type Race, race } from "./bench/race.ts";
import { median } from "./bench/report.ts";

const SIZES = [100, 1_000, 10_000, 100_000];
const ROUNDS = 31;
/** Small trees are rendered repeatedly, so every sample has as much garbage. */
const NODES_PER_SAMPLE = 100_000;

const styles = {
  table: "t__table___1",
  row: "t__row___2",
  cell: "t__cell___3",
};

type Name = keyof typeof styles;

/** A table of `nodes` styled elements: rows of nine cells, each with a text. */
function table(nodes: number, styled: (name: Name) => object): VNode {
  const rows = [];
  for (let row = 0; row < nodes / 10; row++) {
    const cells = [];
    for (let i = 0; i < 9; i++) {
      cells.push(element("div", styled("cell"), "A0"));
    }
    rows.push(element("div", styled("row"), cells));
  }
  return element("div", styled("table"), rows);
}

function renderRace(nodes: number): Race {
  const calls = NODES_PER_SAMPLE / nodes;
  const rendering = (component: object) => () => {
    let html = "";
    for (let i = 0; i < calls; i++) {
      html = renderToString(element(component));
      // Encoding makes the engine join a string that it still holds in pieces.
      Buffer.byteLength(html);
    }
    return html;
  };
  return {
    work: `Render ${nodes.toLocaleString("en")} elements`,
    calls,
    contenders: {
      styleName: rendering(
        CSSModules(() => table(nodes, (name) => ({ styleName: name })), styles),
      ),
      class: rendering({
        render: () => table(nodes, (name) => ({ class: styles[name] })),
      }),
    },
  };
}

const races = [...await loaderRaces(Deno.args[0]), ...SIZES.map(renderRace)];
console.log(`Deno ${Deno.version.deno}, ${cpus().length} x ${cpus()[0].model}`);
console.log(`Medians of ${ROUNDS} rounds`);
for (const it of races) {
  const { work, times } = await race(it, ROUNDS);
  const ms = Object.values(times).map((it) => median(it) / 1000);
  const shown = Object.keys(times).map((name, i) =>
    `${name} ${+ms[i].toPrecision(3)} ms`
  );
  console.log(
    `${work}: ${shown.join(", ")}, ratio ${(ms[0] / ms[1]).toFixed(2)}`,
  );
}
