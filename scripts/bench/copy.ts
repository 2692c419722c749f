// `mortise copy` beside psql's \copy, which loads the same rows from a ready CSV file
// into a table with the same key. Each copy has a process of its own.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { getConnection } from "../../mod.ts";
import { CACHE, inScratchFolder } from "../npm/files.ts";
import { ROOT } from "../npm/sources.ts";
import { run } from "../npm/tools.ts";
import { createTable } from "./people.ts";
import { median } from "./report.ts";

const WORKER = join(ROOT, "scripts/bench/copy_worker.ts");
const ROWS = 1_000_000;

/** What one copy took. */
interface Cost {
  readonly rows: number;
  readonly seconds: number;
  readonly megabytes: number;
}

/** Where and how to measure. */
export interface CopyBench {
  /** The program and flags that run a script. */
  readonly command: readonly string[];
  readonly engine: string;
  /** The URL of an empty PostgreSQL database. */
  readonly url: string;
  readonly psql: string;
  /** Whether to copy ten times the rows as well. */
  readonly scale: boolean;
}

/** Prints a line for each way of the copy. */
export function measureCopy(bench: CopyBench): Promise<void> {
  return inScratchFolder(CACHE, async (folder) => {
    const small = await measure(bench, folder, ROWS, 5);
    const psql = median(small.psql);
    console.log(`  psql's \\copy of 1,000,000 rows: ${psql.toFixed(2)} s`);
    const show = (way: string, costs: Cost[], base: number, of: string) => {
      const seconds = median(costs.map((it) => it.seconds));
      const peak = Math.max(...costs.map((it) => it.megabytes));
      console.log(
        `  ${costs[0].rows.toLocaleString("en")} rows ${way}: ${
          seconds.toFixed(2)
        } s, ${(seconds / base).toFixed(2)}x ${of}, at most ${
          peak.toFixed(0)
        } MB resident`,
      );
      return seconds;
    };
    const there = show("to PostgreSQL", small.there, psql, "psql");
    const back = show("to SQLite", small.back, psql, "psql");
    if (!bench.scale) return;
    const large = await measure(bench, folder, 10 * ROWS, 1);
    show("to PostgreSQL", large.there, there, "a tenth of them");
    show("to SQLite", large.back, back, "a tenth of them");
  });
}

async function measure(
  { command, engine, url, psql }: CopyBench,
  folder: string,
  rows: number,
  rounds: number,
): Promise<{ psql: number[]; there: Cost[]; back: Cost[] }> {
  const [source, target, csv] = [`${rows}.db`, "back.db", "rows.csv"]
    .map((name) => join(folder, name));
  await fill(source, rows);
  const sql = (text: string) => run([psql, "-X", "-c", text, url]);
  const copy = async (from: string, to: string): Promise<Cost> => {
    await sql("CHECKPOINT").catch(() => {});
    const cost: Cost = JSON.parse(await run([...command, WORKER, from, to]));
    if (cost.rows !== rows) throw new Error("Rows are missing");
    return cost;
  };
  const found = {
    psql: [] as number[],
    there: [] as Cost[],
    back: [] as Cost[],
  };
  for (let round = 0; round < rounds; round++) {
    found.there.push(await copy(`sqlite:${source}?engine=${engine}`, url));
    found.back.push(await copy(url, `sqlite:${target}?engine=${engine}`));
    rmSync(target);
    if (rows === ROWS) {
      if (round === 0) await sql(`\\copy person TO '${csv}' CSV`);
      await sql("TRUNCATE person");
      await sql("CHECKPOINT").catch(() => {});
      const start = performance.now();
      const answer = await sql(`\\copy person FROM '${csv}' CSV`);
      found.psql.push((performance.now() - start) / 1000);
      if (answer !== `COPY ${rows}`) throw new Error("Rows are missing");
    }
    await sql("DROP TABLE person");
  }
  return found;
}

async function fill(filename: string, rows: number): Promise<void> {
  await using conn = getConnection({ filename });
  await conn.execute(`${createTable("person", "integer")};
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${rows})
    INSERT INTO person
    SELECT i, 'Person ' || i, 'person' || i || '@example.com', 18 + i % 60, i + 0.5 FROM n`);
}
