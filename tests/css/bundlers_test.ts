import { assert, assertEquals, assertMatch } from "@std/assert";
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { inBrowser } from "../support/browser.ts";
import { test } from "../support/harness.ts";
import { withBabel } from "./compilers.ts";
import {
  browserEntries,
  bundle,
  documented,
  findUp,
  inProject,
} from "./project.ts";
import { HEADER, TABLE, TABLE_CSS, TABLE_HTML } from "./table.ts";
// webpack finds these by name, so they have only to be installed.
import "npm:css-loader@7.1.5";
import "npm:style-loader@4.0.0";
import webpack from "npm:webpack@5.114.1";

const { files } = documented();
const entry = browserEntries["@mortise/mortise/css"];

test("a browser bundle of ./css holds only css/, in under 3 kB gzipped", async () => {
  const { metafile, outputFiles } = await bundle({
    entryPoints: [entry],
    format: "esm",
    minify: true,
    metafile: true,
  });
  const folders = Object.keys(metafile.inputs).map((it) =>
    dirname(resolve(it))
  );
  assertEquals([...new Set(folders)], [dirname(entry)]);
  const { length } = gzipSync(outputFiles[0].contents);
  assert(length < 3000, `${length} bytes`);
});

/** Builds the manual's Table with the documented config, after `edit`. */
async function buildWithWebpack(header, edit = (config) => config) {
  const { outputFiles } = await bundle({ entryPoints: [entry], format: "esm" });
  return await inProject({
    "webpack.config.mjs": edit(files["webpack.config.mjs"]),
    "mortise.mjs": outputFiles[0].text,
    "table.css": TABLE_CSS,
    "app.jsx": withBabel(`${header}
      import { createApp } from "deku";
      const Table = CSSModules(function () { return ${TABLE}; }, styles);
      createApp(document.body)(<Table />);`),
  }, async (folder) => {
    const { default: config } = await import(
      pathToFileURL(join(folder, "webpack.config.mjs")).href
    );
    const stats = await promisify(webpack)({
      ...config,
      context: folder,
      // The JSX is compiled already, and minifying is slow.
      module: {
        rules: config.module.rules.filter((it) => it.test.test(".css")),
      },
      optimization: { minimize: false },
      output: { path: folder },
      resolve: {
        alias: {
          ...browserEntries,
          "@mortise/mortise/css": join(folder, "mortise.mjs"),
        },
      },
      resolveLoader: { modules: [dirname(findUp("node_modules/css-loader"))] },
    });
    assertEquals(stats.compilation.errors, []);
    return readFileSync(join(folder, "main.js"), "utf8");
  });
}

async function show(page, script, css = "") {
  await page.goto("about:blank");
  await page.setContent(`<style>${css}</style><body></body>`);
  await page.addScriptTag({ content: script });
  return page.getByText("A0").evaluate((it) => getComputedStyle(it).padding);
}

const namedExports = (config) => config.replace("namedExport: false,", "");

inBrowser(
  "the manual's Table builds with webpack and css-loader",
  async (page) => {
    const builds = [
      await buildWithWebpack(HEADER),
      await buildWithWebpack(
        HEADER.replace("import styles", "import * as styles"),
        namedExports,
      ),
    ];
    for (const script of builds) {
      assertEquals(await show(page, script), "4px");
      assertMatch(await page.innerHTML("body"), TABLE_HTML);
    }
  },
);

inBrowser("css-loader 7's missing default export gets advice", async (page) => {
  const script = await buildWithWebpack(HEADER, namedExports);
  const message = await page.evaluate(
    `try { ${script} } catch (error) { error.message }`,
  );
  assertMatch(message, /import \* as styles/);
});

inBrowser(
  "docs/css.md: app.jsx builds with esbuild",
  (page) =>
    inProject(files, async (folder) => {
      const { outputFiles: [script, css] } = await bundle({
        entryPoints: [join(folder, "app.jsx")],
        loader: { ".css": "local-css" },
        outdir: folder,
      });
      assertEquals(await show(page, script.text, css.text), "4px");
    }),
);
