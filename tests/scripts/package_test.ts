import { assert, assertEquals } from "@std/assert";
import { existsSync, readFileSync } from "node:fs";
import { test } from "../support/harness.ts";
import { runtime } from "../support/runtime.deno.ts";

const options = { skip: runtime !== "deno" && "the build runs on Deno" };
const inRoot = (path) => new URL(`../../${path}`, import.meta.url);
const description = () => import("../../scripts/npm/description.ts");

test("package.json is what deno.json describes", async () => {
  const { rootManifest } = await description();
  assertEquals(
    JSON.parse(readFileSync(inRoot("package.json"), "utf8")),
    rootManifest(),
    "package.json is out of date: run `deno task build:npm`",
  );
}, options);

test("the npm package takes a twin for each .deno.ts file", async () => {
  const { SOURCES } = await description();
  assertEquals(SOURCES.missing, []);
  assert(SOURCES.twins.size > 0);
  for (const twin of SOURCES.twins.values()) assert(existsSync(inRoot(twin)));
  const built = [...SOURCES.modules.keys()];
  assertEquals(built.filter((path) => path.endsWith(".deno.ts")), []);
}, options);
