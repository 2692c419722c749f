// `deno task build:npm [--no-check]`: builds the npm package into npm/, and
// brings the checkout's package.json up to date with deno.json.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { build } from "./npm/build.ts";
import { rootManifest } from "./npm/description.ts";
import { writeJson } from "./npm/files.ts";
import { ROOT } from "./npm/sources.ts";

const path = join(ROOT, "package.json");
const current = existsSync(path) && JSON.parse(readFileSync(path, "utf8"));
if (!isDeepStrictEqual(current, rootManifest())) {
  writeJson(path, rootManifest());
  console.log("Updated package.json: commit it");
}
await build(join(ROOT, "npm"), !Deno.args.includes("--no-check"));
console.log("Built npm/");
