export * from "./conn/mod.ts";
