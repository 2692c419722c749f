// A Node program with the package installed, in which our own tests and
// benchmarks run against the build.
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { assemble } from "./assemble.ts";
import { emit } from "./build.ts";
import { writeJson } from "./files.ts";
import { esbuildPackage, sqlite3Package } from "./tools.ts";

/**
 * Installs the package `built`, or else a new build, into `project`. Gives the
 * flags with which Node runs TypeScript of the checkout against it.
 */
export async function installProject(
  project: string,
  built?: string,
): Promise<string[]> {
  const modules = join(project, "node_modules");
  const target = join(modules, config.name);
  // Without one, Node would take the checkout itself for the package.
  writeJson(join(project, "package.json"), { private: true });
  if (built) cpSync(built, target, { recursive: true });
  else {
    const emitted = join(project, "emitted");
    await emit(emitted);
    assemble(emitted, target);
  }
  symlinkSync(await esbuildPackage(), join(modules, "esbuild"), "junction");
  symlinkSync(await sqlite3Package(), join(modules, "sqlite3"), "junction");
  const register = new URL("node_register.mjs", import.meta.url);
  register.searchParams.set("project", `${pathToFileURL(project)}/`);
  return [
    `--import=${register}`,
    "--enable-source-maps",
    "--disable-warning=ExperimentalWarning",
  ];
}
