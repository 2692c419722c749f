// What `mortise copy` prints.
import process from "node:process";
import { readConfig } from "../../conn/internal.ts";
import { copyDatabase } from "./copy_database.ts";
import { counted } from "./report.ts";
import { withFastEngine } from "./sqlite/fast_engine.ts";
import type { CopyProgress, CopyResult } from "./types.ts";

/** The least time between two lines of progress, in ms. */
const PAUSE = 100;
const CLEAR_LINE = "\r\x1b[K";

/** Runs the command. Ctrl-C stops it, and a second one ends the process at once. */
export async function copyCommand(
  from: string,
  to: string,
  dryRun: boolean,
): Promise<void> {
  const { isTTY } = process.stderr;
  const stopping = new AbortController();
  const stop = (): void =>
    stopping.signal.aborted ? process.exit(130) : stopping.abort();
  process.on("SIGINT", stop).on("SIGTERM", stop);
  const started = new Date();
  let result: CopyResult;
  try {
    result = await copyDatabase(
      await withFastEngine(from),
      await withFastEngine(to),
      {
        dryRun,
        signal: stopping.signal,
        onProgress: isTTY ? progressLine() : undefined,
      },
    );
  } catch (error) {
    const { kind } = error as { kind?: string };
    throw kind === "cancelled" && stopping.signal.aborted
      ? new Error("The copy was stopped, and the target is unchanged")
      : error;
  } finally {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    if (isTTY) process.stderr.write(CLEAR_LINE);
  }
  const [source, target] = [from, to].map((it) => readConfig(it).source.label);
  const { tables, leftBehind, notes } = result;
  const total = tables.reduce((sum, it) => sum + it.rows, 0);
  const amount = `${plural(total, "row")} in ${plural(tables.length, "table")}`;
  const width = counted(total).length;
  console.log([
    ...tables.map(({ name, rows, created }) =>
      `${counted(rows).padStart(width)}  ${name}${created ? " (created)" : ""}`
    ),
    ...section("Left behind", leftBehind),
    ...section("Notes", notes),
    "",
    dryRun
      ? `Dry run: ${amount} would go from ${source} to ${target}, with every value equal. Nothing was kept.`
      : `Copied ${amount} from ${source} to ${target}, and read every value back.\n` +
        `Later writes to the source are not in the copy, which began at ${started.toISOString()}.`,
  ].join("\n"));
}

function progressLine(): (progress: CopyProgress) => void {
  let shownAt = -Infinity;
  return ({ step, table, rows }) => {
    if (performance.now() - shownAt < PAUSE) return;
    shownAt = performance.now();
    const verb = step === "copy" ? "Copying" : "Reading back";
    const line = `${verb} ${JSON.stringify(table)}: ${plural(rows, "row")}`;
    // A line that wraps could not be cleared.
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(CLEAR_LINE + line.slice(0, width));
  };
}

function section(title: string, lines: readonly string[]): string[] {
  if (lines.length === 0) return [];
  return ["", `${title}:`, ...lines.map((it) => `  ${it}`)];
}

function plural(count: number, noun: string): string {
  return `${counted(count)} ${noun}${count === 1 ? "" : "s"}`;
}
