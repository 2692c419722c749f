import type { Timings } from "./race.ts";

export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.round((sorted.length - 1) * share)];
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

function duration(microseconds: number): string {
  if (microseconds >= 1e6) return `${(microseconds / 1e6).toPrecision(3)} s`;
  return microseconds < 1000
    ? `${microseconds.toPrecision(3)} µs`
    : `${(microseconds / 1000).toPrecision(3)} ms`;
}

/** For each contender: the median, the spread, and Mortise's time over theirs. */
export function report({ work, times }: Timings): string {
  const ours = median(times.Mortise);
  const lines = Object.entries(times).map(([name, values]) => {
    const time = median(values);
    const spread = (quantile(values, 0.75) - quantile(values, 0.25)) / 2;
    return `    ${name.padEnd(26)}${duration(time).padStart(9)}` +
      ` ±${(100 * spread / time).toFixed(0)}%`.padEnd(8) +
      (name === "Mortise" ? "" : (ours / time).toFixed(2));
  });
  return [`  ${work}`, ...lines].join("\n");
}
