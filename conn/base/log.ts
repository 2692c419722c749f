import { inspect, types } from "node:util";
import { describe, listNames } from "./arguments.ts";
import { attempt } from "./awaitable.ts";
import { BoundedCache } from "./bounded_cache.ts";

/** How much a connection logs. Each level includes those before it. */
export type LogLevel = "none" | "error" | "warn" | "info" | "debug" | "silly";

/** Where a connection's messages go. */
export interface Logger {
  /** A failure that no caller could be told of. */
  error(message: string): void;
  /** Something that is probably a mistake. */
  warn(message: string): void;
  /** The engine in use, and a line for each statement. */
  info(message: string): void;
  /** The text of each statement. */
  debug(message: string): void;
  /** The values bound to each statement. */
  silly(message: string): void;
}

/** A level for the built-in logger, or a logger or logger class of your own. */
export type LogOption =
  | LogLevel
  | Partial<Logger>
  | (new () => Partial<Logger>);

type Method = keyof Logger;

const METHODS: readonly Method[] = ["error", "warn", "info", "debug", "silly"];

/** Wraps the option `log`, and tells which levels it would discard. */
export class Log implements Logger {
  readonly logsStatements: boolean;
  readonly #target: Partial<Logger>;
  readonly #warned = new BoundedCache<string, string>(1000);

  constructor(option: LogOption) {
    this.#target = toLogger(option);
    this.logsStatements = METHODS.slice(2).some((it) => this.wants(it));
  }

  wants(method: Method): boolean {
    return this.#target instanceof Log
      ? this.#target.wants(method)
      : typeof this.#target[method] === "function";
  }

  error(message: string): void {
    this.#write("error", message);
  }

  /** Reports what a user's callback threw, where no caller can be told of it. */
  failure(subject: string, thrown: unknown): void {
    const text = types.isNativeError(thrown)
      ? thrown.stack ?? thrown.message
      : inspect(thrown);
    this.error(`${subject} failed: ${text}`);
  }

  warn(message: string): void {
    this.#write("warn", message);
  }

  /** Warns, unless one of the last thousand such warnings had the same `subject`. */
  warnOnce(message: string, subject: string = message): void {
    if (!this.#warned.get(subject)) {
      this.warn(this.#warned.add(subject, message));
    }
  }

  info(message: string): void {
    this.#write("info", message);
  }

  debug(message: string): void {
    this.#write("debug", message);
  }

  silly(message: string): void {
    this.#write("silly", message);
  }

  #write(method: Method, message: string): void {
    if (this.#target[method] === undefined) return;
    // A broken logger must not make a stored write look like a failed one.
    attempt(
      () => this.#target[method]?.(message),
      (error) => console.error("[mortise] The logger failed:", error),
    );
  }
}

/** The log of calls made with `log: false`. */
export const SILENT: Log = new Log("none");

function toLogger(option: LogOption): Partial<Logger> {
  if (option === "none") return {};
  const level = METHODS.indexOf(option as Method);
  if (level >= 0) {
    // On standard error, so that logging never changes a program's output.
    return Object.fromEntries(
      METHODS.slice(0, level + 1).map((method) => [
        method,
        (message: string) => console.error(`[mortise] ${method}: ${message}`),
      ]),
    );
  }
  const logger =
    (typeof option === "function" && option.prototype && !hasMethods(option)
      ? new option()
      : option) as Partial<Logger>;
  if (hasMethods(logger)) return logger;
  const given = typeof option === "string" ? `"${option}"` : describe(option);
  throw new TypeError(
    `Cannot use ${given} as the option "log". Pass one of "none", ${
      listNames(METHODS)
    }, or a logger with methods of those names`,
  );
}

function hasMethods(logger: unknown): boolean {
  return METHODS.some((method) =>
    typeof (logger as Partial<Logger> | null)?.[method] === "function"
  );
}
