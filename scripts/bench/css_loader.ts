// `loadStyles` against postcss-modules. Both read each file, and must give the
// same names and the same CSS.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { loadStyles, type Styles } from "../../css/load.ts";
import { installed, unpacked } from "../npm/tools.ts";
import { each, inTurn, type Race } from "./race.ts";

const PEERS = { "postcss": "8.5.35", "postcss-modules": "9.1.4" };
/** The peer has other hashes, so the names have none. */
const PATTERN = "[name]__[local]";

interface Loaded {
  readonly styles: Styles;
  readonly css: string;
}

/** One race on the sheets of `folder`, or else one for each of two real projects. */
export async function loaderRaces(folder?: string): Promise<Race[]> {
  const sets = folder ? { [basename(folder)]: sheetsIn(folder, /\.css$/) } : {
    Docusaurus: sheetsIn(
      join(await unpacked("@docusaurus/theme-classic", "3.10.2"), "lib"),
      /\.module\.css$/,
    ),
    Mantine: sheetsIn(
      join(await unpacked("@mantine/core", "9.9.1"), "styles"),
      /(?<!\.layer)\.css$/,
    ),
  };
  const require = createRequire(
    join(await installed("css-peers", PEERS), "x.js"),
  );
  const [postcss, modules] = Object.keys(PEERS).map((it) => require(it));
  const loaders: Record<string, (file: string) => Promise<Loaded>> = {
    loadStyles: (file) => loadStyles(file, { pattern: PATTERN }),
    "postcss-modules": async (from) => {
      let styles!: Styles;
      const plugin = modules({
        generateScopedName: (local: string, file: string) =>
          `${basename(file, ".css").replace(/[^\w-]/g, "-")}__${local}`,
        getJSON: (_: string, json: Styles) => styles = json,
      });
      const { css } = await postcss([plugin]).process(
        readFileSync(from, "utf8"),
        { from },
      );
      return { styles, css };
    },
  };
  return Object.entries(sets).map(([name, files]) => ({
    work: `Load ${files.length} sheets of ${name}`,
    calls: 1,
    contenders: each(
      loaders,
      (load) => inTurn(files.length, (i) => load(files[i])),
    ),
    outcome: (_, results) =>
      (results as Loaded[]).map(({ styles, css }) => [
        Object.entries(styles).sort(),
        css.replace(/\/\*[^]*?\*\//g, "").replace(/\s+/g, " ").trim(),
      ]),
  }));
}

function sheetsIn(folder: string, pattern: RegExp): string[] {
  const files = (readdirSync(folder, { recursive: true }) as string[])
    .filter((it) => pattern.test(it)).sort().map((it) => join(folder, it));
  if (files.length === 0) throw new Error(`There is no .css file in ${folder}`);
  return files;
}
