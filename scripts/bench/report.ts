import type { Timings } from "./race.ts";

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.round((sorted.length - 1) * share)];
}

function duration(microseconds: number): string {
  return microseconds < 1000
    ? `${microseconds.toPrecision(3)} µs`
    : `${(microseconds / 1000).toPrecision(3)} ms`;
}

/** For each contender: the median, the spread, and Mortise's time over theirs. */
export function report({ work, times }: Timings): string {
  const ours = quantile(times.Mortise, 0.5);
  const lines = Object.entries(times).map(([name, values]) => {
    const median = quantile(values, 0.5);
    const spread = (quantile(values, 0.75) - quantile(values, 0.25)) / 2;
    return `    ${name.padEnd(26)}${duration(median).padStart(9)}` +
      ` ±${(100 * spread / median).toFixed(0)}%`.padEnd(8) +
      (name === "Mortise" ? "" : (ours / median).toFixed(2));
  });
  return [`  ${work}`, ...lines].join("\n");
}
