// Lets Node run the suite where it lies. TypeScript is compiled as it loads, and
// an import of the library's source leads to the built package instead. Each
// hook ends by calling the next, so it serves as a synchronous one or not.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";

const ROOT = new URL("../../", import.meta.url).href;

/** A folder whose node_modules has the built package and sqlite3. */
const PROJECT = new URL(import.meta.url).searchParams.get("project");
const PACKAGE = `${PROJECT}node_modules/@mortise/mortise/`;

const TYPESCRIPT = /^file:[^?#]*\.(?:m?ts|[jt]sx)(?:[?#]|$)/;
const NPM = /^npm:(@?[^@]+)@([^/]+)(.*)$/;

/** Where Deno has installed a package that is imported with its version. */
function besidePackage(name, version) {
  return `${ROOT}node_modules/.deno/${name.replace("/", "+")}@${version}/`;
}

/** The built file for a module of the library, or else the module's Node twin. */
function redirect(url, isMain) {
  const twin = url.replace(/\.deno\.ts$/, ".node.ts");
  if (!twin.startsWith(ROOT) || !twin.endsWith(".ts")) return twin;
  const stem = `${PACKAGE}script/${twin.slice(ROOT.length, -".ts".length)}`;
  const built = isMain ? [`${stem}.js`] : [`${stem}.mjs`, `${stem}.js`];
  return built.find((it) => existsSync(new URL(it))) ?? twin;
}

export function resolve(specifier, context, next) {
  const { parentURL, conditions } = context;
  const isOurs = !parentURL?.includes("/node_modules/") &&
    [...conditions].includes("import");
  if (!isOurs) return next(specifier, context);
  if (specifier === "@std/assert") {
    return next(`${ROOT}tests/support/assert.ts`, context);
  }
  if (/^(?:\.{0,2}\/|file:).*\.ts$/.test(specifier)) {
    const { href } = new URL(specifier, parentURL ?? ROOT);
    return next(redirect(href, !parentURL), context);
  }
  const [, name, version, subpath] = NPM.exec(specifier) ?? [];
  if (name) {
    const beside = besidePackage(name, version);
    return next(name + subpath, { ...context, parentURL: beside });
  }
  // As on Deno, a script in any folder can name the package and its imports.
  const [, bare] = /^((?:@[\w-]+\/)?[\w-]+)(?:\/|$)/.exec(specifier) ?? [];
  const isKnown = bare &&
    [PROJECT, ROOT].some((folder) =>
      existsSync(new URL(`node_modules/${bare}`, folder))
    );
  return next(
    specifier,
    isKnown ? { ...context, parentURL: PROJECT } : context,
  );
}

export function load(url, context, next) {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const esbuild = createRequire(PROJECT)("esbuild");
  const path = fileURLToPath(url);
  const { code } = esbuild.transformSync(readFileSync(path, "utf8"), {
    loader: path.endsWith("x") ? "tsx" : "ts",
    target: `node${process.versions.node}`,
    supported: { "import-attributes": true },
    sourcefile: url,
    sourcemap: "inline",
  });
  return { format: "module", source: code, shortCircuit: true };
}
