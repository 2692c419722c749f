import { resolve } from "node:path";
import {
  checkKeys,
  describe,
  listNames,
  wholeNumber,
} from "../base/arguments.ts";
import { isPlainObject, type Row } from "../base/objects.ts";
import { readAcquireTimeout } from "../base/semaphore.ts";
import type { DataSource } from "../seam/data_source.ts";
import { checkText } from "../values/checks.ts";
import type { TimestampFormat } from "../values/conversion.ts";
import { STANDARD_CONVERSION } from "../values/conversion.ts";
import { SQLITE } from "./dialect.ts";
import { SqliteDriver } from "./driver.ts";
import type { EngineName } from "./engines/engine.ts";
import { readExtensions } from "./engines/extensions.ts";
import type { SqliteFunction } from "./engines/functions.ts";
import { readFunctions, toEngineFunctions } from "./engines/functions.ts";
import type { SqliteSettings } from "./session.ts";
import { quoteText } from "./syntax.ts";
import { TIMESTAMP_FORMATS } from "./timestamps.ts";

/** An SQLite database. */
export interface SqliteConfig {
  /** May be left out. */
  dialect?: "sqlite";
  /** A path, or `":memory:"`. */
  filename: string;
  /** Forces one engine. By default the first that loads is used. */
  engine?: EngineName;
  /** Opens the file for reading only, and never creates it. */
  readonly?: boolean;
  /** How long to wait for another connection's lock, in ms. By default 5000. */
  busyTimeout?: number;
  /** How long to wait for this connection's transaction, in ms. By default 30000. */
  acquireTimeout?: number;
  /** Set on opening, such as `{ synchronous: "normal" }`. */
  pragmas?: Record<string, string | number | boolean>;
  /** How a Date is stored, and what a stored number means. By default `"sql"`. */
  timestampFormat?: TimestampFormat;
  /** The paths of SQLite extensions to load. */
  extensions?: readonly string[];
  /** Functions for SQL, by name. They need the engine `node:sqlite`. */
  functions?: Readonly<Record<string, SqliteFunction>>;
  /** Accepted for calustra's configs, and ignored. */
  verbose?: boolean;
  /** Accepted for calustra's configs, and ignored. */
  cached?: boolean;
}

const ENGINES: readonly unknown[] = ["@db/sqlite", "node:sqlite", "sqlite3"];
const KEYS =
  "filename engine readonly busyTimeout acquireTimeout pragmas timestampFormat extensions functions verbose cached"
    .split(" ");

/** Checks the settings of an SQLite database. */
export function sqliteSource(config: Row): DataSource {
  checkKeys(config, KEYS, "the SQLite settings");
  const { filename, engine } = config;
  if (typeof filename !== "string" || filename === "") {
    throw new TypeError(
      'Cannot open SQLite without a "filename". For a throwaway database, pass ":memory:"',
    );
  }
  checkText(filename, '"filename"');
  if (engine !== undefined && !ENGINES.includes(engine)) {
    throw new TypeError(
      `Cannot use the engine "${engine}": use one of ${
        listNames(ENGINES as string[])
      }`,
    );
  }
  const timestampFormat = config.timestampFormat as TimestampFormat ?? "sql";
  if (!TIMESTAMP_FORMATS.includes(timestampFormat)) {
    const formats = listNames(TIMESTAMP_FORMATS);
    throw new TypeError(`Cannot use "timestampFormat": use one of ${formats}`);
  }
  const settings: SqliteSettings = {
    path: filename === ":memory:" ? filename : resolve(filename),
    engine: engine as EngineName | undefined,
    readonly: Boolean(config.readonly),
    busyTimeout: wholeNumber(config.busyTimeout ?? 5000, "busyTimeout"),
    acquireTimeout: readAcquireTimeout(config),
    pragmas: readPragmas(config.pragmas ?? {}),
  };
  const extensions = readExtensions(config.extensions ?? []);
  const functions = readFunctions(config.functions ?? {});
  const basename = filename.split(/[\\/]/).at(-1);
  return {
    dialect: SQLITE,
    publicConfig: Object.freeze({ dialect: "sqlite", ...config, filename }),
    identity: [settings, timestampFormat, extensions, functions],
    timestampFormat,
    label: `sqlite:${settings.path}`,
    selectors: ["sqlite", filename, settings.path, basename],
    acquireTimeout: settings.acquireTimeout,
    createDriver(log) {
      const conversion = { ...STANDARD_CONVERSION, timestampFormat, log };
      return new SqliteDriver(settings, log, {
        engine: settings.engine,
        extensions,
        functions: toEngineFunctions(functions, conversion),
      });
    },
  };
}

function readPragmas(pragmas: unknown): Map<string, string> {
  if (!isPlainObject(pragmas)) {
    throw new TypeError(
      `Cannot use ${
        describe(pragmas)
      } as "pragmas": pass an object such as { synchronous: "normal" }`,
    );
  }
  return new Map(
    Object.entries(pragmas).map(([name, value]) => {
      const isPlain = typeof value === "boolean" || Number.isFinite(value);
      if (!/^[a-z_]+$/i.test(name) || !(isPlain || typeof value === "string")) {
        throw new TypeError(
          `Cannot set the pragma "${name}": it takes a plain name, and a string, number or boolean`,
        );
      }
      const text = checkText(String(value), `the pragma "${name}"`);
      const literal = isPlain ? text : quoteText(text);
      return [name.toLowerCase(), literal];
    }),
  );
}
