import type { Candidate } from "./load.ts";

/** Node's engines, first choice first. */
export const CANDIDATES: readonly Candidate[] = [
  {
    name: "sqlite3",
    advice: 'Run "npm install sqlite3" and let its install script run',
    load: async () => (await import("./sqlite3.node.ts")).engine,
  },
  {
    name: "node:sqlite",
    advice: "It needs Node 22.13 or later",
    load: async () => (await import("./node_sqlite.ts")).engine,
  },
];
