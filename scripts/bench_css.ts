// `deno task bench:css`: what styleName costs against class={styles.name}.
import { Buffer } from "node:buffer";
import { cpus } from "node:os";
import { element, string } from "deku";
import { CSSModules, renderToString, type VNode } from "../css/mod.ts";
import { median } from "./bench/report.ts";

const SIZES = [100, 1_000, 10_000, 100_000];
const WARM_UPS = 5;
const ROUNDS = 31;
/** Small trees are rendered repeatedly, so every sample has as much garbage. */
const NODES_PER_SAMPLE = 100_000;

const styles = {
  table: "t__table___1",
  row: "t__row___2",
  cell: "t__cell___3",
};
const RENDERERS: Record<string, (vnode: VNode) => string> = {
  "renderToString": renderToString,
  "Deku's string.render": string.render,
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

function components(nodes: number): object[] {
  return [
    { render: () => table(nodes, (name) => ({ class: styles[name] })) },
    CSSModules(() => table(nodes, (name) => ({ styleName: name })), styles),
  ];
}

/** The milliseconds that it takes to build and render one tree. */
function time(render: () => string, nodes: number): number {
  const repeats = NODES_PER_SAMPLE / nodes;
  const start = performance.now();
  // Encoding makes the engine join a string that it still holds in pieces.
  for (let i = 0; i < repeats; i++) Buffer.byteLength(render());
  return (performance.now() - start) / repeats;
}

console.log(`Deno ${Deno.version.deno}, ${cpus().length} x ${cpus()[0].model}`);
for (const [renderer, render] of Object.entries(RENDERERS)) {
  const cases = SIZES.map((nodes) => {
    const runs = components(nodes).map((it) => () => render(element(it)));
    if (runs[0]() !== runs[1]()) throw new Error("The two trees differ");
    return { nodes, runs, times: [[], []] as number[][] };
  });
  // Every round has every case, in alternating order, so that other load on
  // the machine falls on all of them alike.
  for (let round = -WARM_UPS; round < ROUNDS; round++) {
    for (const { nodes, runs, times } of cases) {
      for (const side of round % 2 ? [0, 1] : [1, 0]) {
        const ms = time(runs[side], nodes);
        if (round >= 0) times[side].push(ms);
      }
    }
  }
  console.log(`\n${renderer}, medians of ${ROUNDS} rounds`);
  const medians = cases.map(({ times }) => times.map(median));
  console.table(medians.map(([plain, decorated], i) => ({
    "nodes": SIZES[i],
    "class, ms": +plain.toPrecision(3),
    "styleName, ms": +decorated.toPrecision(3),
    "ratio": +(decorated / plain).toFixed(2),
    ...i > 0 && {
      "class, growth": +(plain / medians[i - 1][0]).toFixed(1),
      "styleName, growth": +(decorated / medians[i - 1][1]).toFixed(1),
    },
  })));
}
