// `deno task bench [--rounds n] [--scale] [filter]`: Mortise beside the bare
// engines and its peers, or with --scale how its time and memory grow. The
// filter picks places by a part of their name, such as "Deno, node:sqlite",
// and a second one picks races or measures in the same way.
import { cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { getConnection } from "../conn/mod.ts";
import { measureCopy } from "./bench/copy.ts";
import { installPeers } from "./bench/install.ts";
import type { Timings } from "./bench/race.ts";
import { report } from "./bench/report.ts";
import { MEASURES } from "./bench/scale.ts";
import type { Job } from "./bench/worker.ts";
import { CURRENT_NODE } from "./npm/description.ts";
import { CACHE, inScratchFolder } from "./npm/files.ts";
import { installProject } from "./npm/project.ts";
import { ROOT } from "./npm/sources.ts";
import { nodeProgram, run } from "./npm/tools.ts";
import { withPostgres } from "./with_postgres.ts";

const { values: options, positionals: [filter = "", part = ""] } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "41" },
    scale: { type: "boolean", default: false },
  },
});

const PLACES: Record<"Deno" | "Node", Job["on"][]> = {
  Deno: ["node:sqlite", "@db/sqlite", "postgres", "http"],
  Node: ["node:sqlite", "sqlite3", "postgres", "http", "sqlite3po"],
};
/** The copy runs between PostgreSQL and each engine, as in "Deno, copy, node:sqlite". */
const COPY_ENGINES: Record<string, Job["on"][]> = {
  Deno: ["node:sqlite", "@db/sqlite"],
  Node: ["node:sqlite", "sqlite3"],
};
const WORKER = join(ROOT, "scripts/bench/worker.ts");

/** Why an engine of Deno's cannot be measured, if it cannot. */
async function obstacle(on: Job["on"]): Promise<string | undefined> {
  if (on !== "@db/sqlite") return undefined;
  await using conn = getConnection({ filename: ":memory:", engine: on });
  return await conn.getEngine().then(() => undefined, (error) => error.message);
}

/** Runs `work` with the address of an empty database. */
function withDatabase<T>(
  on: Job["on"],
  work: (address: string, programs?: string) => Promise<T>,
): Promise<T> {
  if (on !== "postgres" && on !== "http") {
    return inScratchFolder(CACHE, (folder) => work(join(folder, "bench.db")));
  }
  return withPostgres(async (env) => {
    const server = env.MORTISE_TEST_POSTGRES;
    const name = `mortise_bench_${Deno.pid}`;
    await using admin = getConnection(server);
    await admin.execute(`CREATE DATABASE ${name}`);
    try {
      return await work(
        Object.assign(new URL(server), { pathname: name }).href,
        env.MORTISE_TEST_POSTGRES_PROGRAMS,
      );
    } finally {
      await admin.execute(`DROP DATABASE ${name} WITH (FORCE)`);
    }
  });
}

async function measure(
  command: readonly string[],
  env: Record<string, string>,
  on: Job["on"],
): Promise<void> {
  const measures = Object.keys(MEASURES).filter((it) => it.includes(part));
  for (const measure of options.scale ? measures : [undefined]) {
    const result: Timings[] | string = JSON.parse(
      await withDatabase(on, (address) => {
        const job: Job = {
          on,
          address,
          part,
          measure,
          rounds: +options.rounds,
        };
        return run([...command, WORKER, JSON.stringify(job)], { env });
      }),
    );
    if (typeof result === "string") {
      console.log(`  ${measure ?? "a small service"}: ${result}`);
    } else console.log(result.map(report).join("\n"));
  }
}

const node = await nodeProgram(CURRENT_NODE);
const env = options.scale ? {} : await installPeers(node);
console.log(
  `Deno ${Deno.version.deno}, Node ${CURRENT_NODE}, ${cpus().length} x ${
    cpus()[0].model
  }`,
);
if (!options.scale) {
  console.log(
    `Medians of ${options.rounds} rounds, half the interquartile range, and Mortise's time over theirs`,
  );
}
await inScratchFolder(join(CACHE, "runs"), async (project) => {
  for (const [runtime, all] of Object.entries(PLACES)) {
    const places = all.filter((on) =>
      `${runtime}, ${on}`.includes(filter) &&
      !(options.scale && (on === "sqlite3po" || on === "http"))
    );
    const copies = COPY_ENGINES[runtime]
      .filter((on) =>
        `${runtime}, copy, ${on}`.includes(filter) && "copy".includes(part)
      );
    if (places.length + copies.length === 0) continue;
    const command = runtime === "Deno"
      ? [Deno.execPath(), "run", "--allow-all", "--v8-flags=--expose-gc"]
      : [node, "--expose-gc", ...await installProject(project)];
    const announce = async (place: string, on: Job["on"]) => {
      const reason = await obstacle(on);
      console.log(`\n${place}${reason ? ` (skipped: ${reason})` : ""}`);
      return !reason;
    };
    for (const on of places) {
      if (await announce(`${runtime}, ${on}`, on)) {
        await measure(command, env, on);
      }
    }
    for (const engine of copies) {
      if (!await announce(`${runtime}, copy, ${engine}`, engine)) continue;
      await withDatabase("postgres", (url, programs) => {
        const psql = programs ? join(programs, "bin/psql") : "psql";
        return measureCopy({
          command,
          engine,
          url,
          psql,
          scale: options.scale,
        });
      });
    }
  }
});
