// `deno task check:npm`: installs the package as users do, from a tarball and
// from git, in empty folders outside the checkout, and checks what they get.
import { cpSync, existsSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import config from "../deno.json" with { type: "json" };
import { build } from "./npm/build.ts";
import {
  checkBundle,
  checkPrograms,
  checkTypes,
} from "./npm/check_installed.ts";
import { inScratchFolder, writeJson } from "./npm/files.ts";
import { ROOT } from "./npm/sources.ts";
import { installed, npmInstall, run } from "./npm/tools.ts";
import { withPostgres } from "./with_postgres.ts";

async function step<T>(title: string, work: () => Promise<T>): Promise<T> {
  const result = await work();
  console.log(`ok  ${title}`);
  return result;
}

async function pack(scratch: string): Promise<string> {
  const folder = join(scratch, "package");
  await build(folder, true);
  const name = await run(["npm", "pack", "--silent", folder], { cwd: scratch });
  return join(scratch, name);
}

/** Lints what was installed: from git, that has another layout than the tarball. */
async function lint(project: string): Promise<void> {
  const linters = await installed("linters", {
    "@arethetypeswrong/cli": "0.18.5",
    publint: "0.3.25",
  });
  // Not `npm pack`, which would run "prepare" where there is no source.
  const tarball = join(project, "installed.tgz");
  cpSync(join(project, "node_modules", config.name), join(project, "package"), {
    recursive: true,
  });
  await run(["tar", "-czf", tarball, "package"], { cwd: project });
  const bin = join(linters, "node_modules/.bin");
  await run([join(bin, "publint"), "run", "--strict", tarball]);
  await run([join(bin, "attw"), "--no-definitely-typed", tarball]);
}

/** Gives the URL of a new repository that holds the work tree, committed or not. */
async function commitCopy(folder: string): Promise<string> {
  const listing = ["git", "ls-files", "-z", "-co", "--exclude-standard"];
  for (const file of (await run(listing, { cwd: ROOT })).split("\0")) {
    if (!file || !existsSync(join(ROOT, file))) continue;
    cpSync(join(ROOT, file), join(folder, file));
  }
  const git = [
    "git",
    "-c",
    "user.name=check",
    "-c",
    "user.email=check@invalid",
  ];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) {
    await run([...git, ...args], { cwd: folder });
  }
  return `git+${pathToFileURL(folder)}`;
}

/**
 * Installs `source` into a new project. With no headers to compile against, the
 * native build of sqlite3 fails at once, which must not stop the install.
 */
async function install(project: string, source: string): Promise<void> {
  const noHeaders = join(project, "no_headers");
  mkdirSync(noHeaders, { recursive: true });
  writeJson(join(project, "package.json"), { private: true });
  await npmInstall(project, [source], {
    npm_config_build_from_source: "true",
    npm_config_nodedir: noHeaders,
  });
}

await inScratchFolder(tmpdir(), async (scratch) => {
  const tarball = await step("build and pack", () => pack(scratch));
  const git = await commitCopy(join(scratch, "repository"));
  await withPostgres(async ({ MORTISE_TEST_POSTGRES: postgres }) => {
    for (const [kind, source] of Object.entries({ tarball, git })) {
      const project = join(scratch, kind);
      await step(`${kind}: install`, () => install(project, source));
      await step(`${kind}: publint and attw`, () => lint(project));
      await step(`${kind}: programs`, () => checkPrograms(project, postgres));
      await step(`${kind}: types`, () => checkTypes(project));
      const size = await checkBundle(project);
      console.log(`ok  ${kind}: browser bundle, ${size} bytes gzipped`);
    }
  });
});
