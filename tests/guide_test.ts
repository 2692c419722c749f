// Follows docs/guide.md: saves its files, and runs its commands on this runtime.
import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { databases, withEmptyDatabase } from "./support/databases.ts";
import { examplesIn, saveFiles } from "./support/examples.ts";
import { inTempFolder, test } from "./support/harness.ts";
import { runScript } from "./support/programs.ts";
import { runtime } from "./support/runtime.deno.ts";

const guide = readFileSync(
  new URL("../docs/guide.md", import.meta.url),
  "utf8",
);
const blocks = (languages) => examplesIn(guide, languages);

/** The guide's commands for this runtime, without those that install. */
const commands = blocks("sh").join("").split(/\n| && /).filter((it) =>
  it.startsWith("export") || it.startsWith(runtime === "deno" ? "deno" : "npx")
);

/** The suite's own ways to run a script stand for the installed programs. */
function run(command, options) {
  const args = /mortise (.*)/.exec(command)?.[1].split(" ")
    .map((it) => it === "$DATABASE_URL" ? options.env.DATABASE_URL : it);
  if (args) {
    const adapt = (all) => [...all, ...args];
    return runScript(new URL("../cli.ts", import.meta.url), {
      ...options,
      adapt,
    });
  }
  const verb = /^deno (\w+)/.exec(command)?.[1];
  const adapt = (all) =>
    all.map((it) => it === "run" ? verb : it)
      .filter((it) => verb !== "check" || it !== "--allow-all");
  return runScript(command.split(" ").at(-1), { ...options, adapt });
}

const postgres = databases.find((it) => it.dialect === "postgres");

test(
  "[postgres] the guide works, on SQLite and then on PostgreSQL",
  () =>
    withEmptyDatabase(postgres, ({ url }) =>
      inTempFolder(async (cwd) => {
        saveFiles(cwd, blocks("ts|sql"));
        const env = {};
        const printed = [];
        let copied;
        // Only Deno can check types without an install.
        for (
          const command of commands.filter((it) => !it.startsWith("npx tsc"))
        ) {
          const given = /^export DATABASE_URL=(.*)/.exec(command)?.[1];
          if (given) {
            env.DATABASE_URL = given.startsWith("sqlite") ? given : url;
          } else {
            const { stdout } = await run(command, { cwd, env });
            if (/(?:-A|tsx) main/.test(command)) printed.push(stdout);
            if (command.includes(" copy ")) copied = stdout;
          }
        }
        const [expected] = blocks("text");
        assertEquals(printed, [expected, expected]);
        assertMatch(copied, /^2 {2}author\n3 {2}book\n[^]*Copied 5 rows/);

        if (runtime !== "deno") return;
        const main = join(cwd, "main.ts");
        writeFileSync(
          main,
          readFileSync(main, "utf8").replace("is_read:", "is_red:"),
        );
        const error = await assertRejects(() =>
          run("deno check main.ts", { cwd })
        );
        assertMatch(error.stderr, /is_red/);
      })),
  postgres,
);
