// Runs one copy of copy.ts, on Deno or on Node, and prints what it took as JSON.
import process from "node:process";

const start = performance.now();
const { copyDatabase } = await import("../../orm/copy/mod.ts");
// Sampled, because on Linux `maxRSS` starts at that of the parent process.
let peak = 0;
const { tables } = await copyDatabase(process.argv[2], process.argv[3], {
  onProgress: () => peak = Math.max(peak, process.memoryUsage.rss()),
});
console.log(JSON.stringify({
  rows: tables[0].rows,
  seconds: (performance.now() - start) / 1000,
  megabytes: peak / 2 ** 20,
}));
