// Runs one job of bench.ts, on Deno or on Node, and prints its result as JSON.
import process from "node:process";
import { getConnection, type SqliteConfig } from "../../mod.ts";
import { httpService } from "./http.ts";
import { postgresRaces } from "./postgres.ts";
import { postgresDailyRaces } from "./postgres_daily.ts";
import { type Race, race, type Timings } from "./race.ts";
import { recordRaces } from "./record.ts";
import { MEASURES } from "./scale.ts";
import { sqliteRaces } from "./sqlite.ts";
import { bulkRace } from "./sqlite_bulk.ts";
import { sqliteDailyRaces } from "./sqlite_daily.ts";
import { typedRaces } from "./typed.ts";

/** What to measure. */
export interface Job {
  readonly on:
    | NonNullable<SqliteConfig["engine"]>
    | "postgres"
    | "http"
    | "sqlite3po";
  /** An empty database: a URL for PostgreSQL, else a file name. */
  readonly address: string;
  readonly rounds: number;
  /** Only the races that have this in their names are run. */
  readonly part: string;
  /** One of the measures of scale.ts, in place of the races. */
  readonly measure?: string;
}

async function run(job: Job): Promise<Timings[] | string> {
  const { on, address, rounds, part, measure } = job;
  if (on === "http") return await httpService(address, Math.ceil(rounds / 4));
  if (measure && on !== "sqlite3po") {
    return await (on === "postgres"
      ? MEASURES[measure](getConnection(address), "serial")
      : MEASURES[measure](
        getConnection({ filename: address, engine: on }),
        "integer",
      ));
  }
  const races: Race[] =
    await (on === "postgres"
      ? postgresRaces(address)
      : on === "sqlite3po"
      ? recordRaces()
      : sqliteRaces(on));
  if (on === "postgres") races.push(...await postgresDailyRaces(address));
  if (on !== "sqlite3po") {
    const config = on === "postgres"
      ? address
      : { filename: ":memory:", engine: on };
    races.push(...await typedRaces(getConnection(config, { nocache: true })));
  }
  if (on !== "postgres" && on !== "sqlite3po") {
    races.push(...await sqliteDailyRaces(on, address));
  }
  if (on === "sqlite3") races.push(bulkRace(`${address}.bulk`));
  const timings: Timings[] = [];
  for (const each of races) {
    if (each.work.includes(part)) timings.push(await race(each, rounds));
  }
  return timings;
}

const result = await run(JSON.parse(process.argv[2]));
// The peers' pools would keep the process alive.
process.stdout.write(JSON.stringify(result), () => process.exit());
