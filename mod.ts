export * from "./conn/mod.ts";
export { migrate, type MigrateOptions } from "./orm/schema/migrate.ts";
export type { AppliedMigration } from "./orm/schema/run.ts";
