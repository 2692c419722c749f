/**
 * The `mortise` command: migrations, generated types, typed queries, typed
 * style sheets and copies of databases. Importing this module runs it.
 *
 * ```sh
 * deno run -A jsr:@mortise/mortise/cli --help
 * npx mortise --help
 * ```
 *
 * @module
 */
import process from "node:process";
import { parseArgs } from "node:util";
import {
  type Call,
  getConnection,
  perform,
  readConfig,
  receivers,
} from "./conn/internal.ts";
import type { OutputOptions } from "./orm/typegen/output.ts";

/** A test keeps this equal to the package's. */
const VERSION = "0.2.0";

const HELP = `Usage: mortise <command> [options]

Commands:
  migrate          Apply the pending migrations
  status           List the migrations and their states
  new NAME         Create the next migration file
  baseline [NUMBER]
                   Record the migrations up to NUMBER as applied without running
                   them, or those that another tool's history table has
  types            Generate TypeScript for every table and view
  queries          Check the queries of a folder, and generate a function for each
  styles           Write the types of each style sheet beside it
  copy             Copy a database from SQLite to PostgreSQL, or the other way

Options:
  --database URL   postgres://user:password@host/name or sqlite:path/to/file
                   (default: the variable DATABASE_URL)
  --dir FOLDER     Where the migrations are (default: migrations), the
                   queries (default: queries) or the style sheets (default: .)
  --out-of-order   Let migrate apply a file numbered below an applied one
  -h, --help       Show this text
  -v, --version    Show the version

Options of types and queries:
  --out FILE       Write to this file (default: standard output)
  --check          Write nothing, and fail if the file of --out is stale
  --watch          Write the file of --out again whenever its sources change
  --migrations FOLDER
                   Use no database, but these migrations on SQLite in memory
  --schema NAME    Use this schema (default: the current one)
  --bigint         Type every integer column as number | bigint

Options of styles:
  --check          Write nothing, and fail if a declaration is stale
  --watch          Write the declarations again whenever a sheet changes
  --options FILE   A JSON file with the options of loadStyles

Options of copy:
  --from URL       The database to read
  --to URL         The database to fill, whose tables are empty or missing
  --dry-run        Do and check everything, and keep nothing

Exit status: 0 for success, 1 for a failure, 2 for wrong arguments.`;

const OPTIONS = {
  database: { type: "string" },
  dir: { type: "string" },
  out: { type: "string" },
  schema: { type: "string" },
  migrations: { type: "string" },
  options: { type: "string" },
  from: { type: "string" },
  to: { type: "string" },
  "dry-run": { type: "boolean" },
  watch: { type: "boolean" },
  check: { type: "boolean" },
  bigint: { type: "boolean" },
  "out-of-order": { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

const GENERATING = ["out", "check", "watch", "migrations", "schema", "bigint"];

/** The options that each command takes beside `--database`. */
const COMMANDS = new Map([
  ["migrate", ["dir", "out-of-order"]],
  ["baseline", ["dir"]],
  ["status", ["dir"]],
  ["new", ["dir"]],
  ["types", GENERATING],
  ["queries", ["dir", ...GENERATING]],
  ["styles", ["dir", "check", "watch", "options"]],
  ["copy", ["from", "to", "dry-run"]],
]);

/** The pairs of options that cannot be given together. */
const EXCLUSIVE = [["check", "watch"], ["database", "migrations"]] as const;

class UsageError extends Error {}

/** Quotes an argument, unless it could be a misplaced URL with its password. */
function shown(argument: string): string {
  return /^[\w-]{1,40}$/.test(argument) ? ` "${argument}"` : "";
}

function readArguments(args: string[]) {
  const config = { args, options: OPTIONS, allowPositionals: true };
  // The messages of the strict parser would repeat the argument.
  const { tokens } = parseArgs({ ...config, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(OPTIONS, name)) {
      throw new UsageError(`Unknown option${shown(rawName)}`);
    }
    if (OPTIONS[name as keyof typeof OPTIONS].type === "boolean") {
      if (value !== undefined) throw new UsageError(`--${name} takes no value`);
    } else if (!value || (!inlineValue && value.startsWith("-"))) {
      throw new UsageError(`--${name} needs a value`);
    }
  }
  return parseArgs(config);
}

async function main(args: string[]): Promise<void> {
  const { values, positionals: [command, ...words] } = readArguments(args);
  if (values.help || command === "help") return console.log(HELP);
  if (values.version) return console.log(VERSION);
  if (command === undefined) throw new UsageError("Name a command");
  const takes = COMMANDS.get(command);
  if (!takes) throw new UsageError(`Unknown command${shown(command)}`);
  for (const name of Object.keys(values)) {
    if (name === "database" || takes.includes(name)) continue;
    throw new UsageError(`"${command}" does not take --${name}`);
  }
  const folder = values.dir ??
    (command === "queries" ? "queries" : "migrations");
  if (command === "new") {
    if (words.length === 0 || words.some((word) => word.includes("://"))) {
      throw new UsageError('"new" needs a name, such as add_users');
    }
    const { createMigration } = await import("./orm/migrate/new_file.ts");
    return console.log(`Created ${createMigration(folder, words.join(" "))}`);
  }
  const upTo = command === "baseline" ? words.shift() : undefined;
  if (upTo !== undefined && (words.length > 0 || !/^\d[\d._-]*$/.test(upTo))) {
    throw new UsageError('"baseline" takes one number, such as 12, or none');
  }
  if (words.length > 0) {
    throw new UsageError(`"${command}" takes no argument${shown(words[0])}`);
  }
  for (const name of ["check", "watch"] as const) {
    if (values[name] && !values.out && command !== "styles") {
      throw new UsageError(`--${name} needs --out`);
    }
  }
  for (const [one, other] of EXCLUSIVE) {
    if (!values[one] || !values[other]) continue;
    throw new UsageError(`Pass --${one} or --${other}, not both`);
  }
  if (command === "styles") return await styles(values);
  if (command === "copy") {
    if (!values.from || !values.to || values.database) {
      throw new UsageError('"copy" names its databases with --from and --to');
    }
    const { copyCommand } = await import("./orm/copy/command.ts");
    return await copyCommand(values.from, values.to, !!values["dry-run"]);
  }
  const url = values.migrations
    ? "sqlite::memory:"
    : values.database ?? process.env.DATABASE_URL;
  if (!url) {
    throw new UsageError(
      "Name the database: pass --database, or set DATABASE_URL",
    );
  }
  if (command === "types" || command === "queries") {
    return await generate(
      url,
      command === "queries" ? folder : undefined,
      values,
    );
  }
  const commands = await import("./orm/migrate/commands.ts");
  if (command === "baseline") await withCall(url, true, commands.checkExists);
  await withCall(url, command === "status", (call) => {
    if (command === "status") return commands.statusCommand(call, folder);
    return command === "baseline"
      ? commands.baselineCommand(call, folder, upTo)
      : commands.migrateCommand(call, folder, values["out-of-order"]);
  });
}

/** Runs `mortise queries` on the folder `queries`, or else `mortise types`. */
async function generate(
  url: string,
  queries: string | undefined,
  options: OutputOptions & {
    watch?: boolean;
    migrations?: string;
    schema?: string;
    bigint?: boolean;
  },
): Promise<void> {
  const { migrations } = options;
  const { writeOutput } = await import("./orm/typegen/output.ts");
  const run = () =>
    withCall(url, !migrations, async (call) => {
      if (migrations) {
        const { applyPending } = await import("./orm/migrate/apply_pending.ts");
        await applyPending(call, migrations, () => {});
      }
      const code = queries === undefined
        ? (await import("./orm/typegen/generate.ts")).generateTypes(
          call,
          options,
        )
        : (await import("./orm/queries/generate.ts")).generateQueries(
          call,
          queries,
          options,
        );
      writeOutput(await code, options);
    });
  if (!options.watch) return await run();
  const { schemaVersion, sqlFilesIn, watch } = await import(
    "./orm/typegen/watch.ts"
  );
  const folders = [queries, migrations].filter((it) => it !== undefined);
  await watch(
    () => folders.flatMap(sqlFilesIn),
    run,
    () => !migrations && withCall(url, true, schemaVersion),
  );
}

/** Runs `mortise styles`. */
async function styles(
  flags: { dir?: string; options?: string; check?: boolean; watch?: boolean },
): Promise<void> {
  const { HEADING, StyleFolder } = await import("./css/declarations.ts");
  const { writeOutputs } = await import("./orm/typegen/output.ts");
  const folder = new StyleFolder(flags.dir ?? ".", flags.options);
  const run = () => writeOutputs(folder.declarations(), HEADING, flags.check);
  if (!flags.watch) return run();
  const { watch } = await import("./orm/typegen/watch.ts");
  await watch(() => folder.sources(), run);
}

/** Connects for `work`. A command that `onlyReads` creates no SQLite file. */
async function withCall<T>(
  url: string,
  onlyReads: boolean,
  work: (call: Call) => Promise<T>,
): Promise<T> {
  const { publicConfig: config, dialect } = readConfig(url).source;
  const readonly = onlyReads && dialect.name === "sqlite";
  const conn = getConnection(readonly ? { ...config, readonly } : config);
  try {
    return await perform(receivers.get(conn)!, undefined, work);
  } finally {
    await conn.close();
  }
}

main(process.argv.slice(2)).catch((error) => {
  const isUsage = error instanceof UsageError;
  console.error(error.message + (isUsage ? ". See mortise --help" : ""));
  process.exitCode = isUsage ? 2 : 1;
});
