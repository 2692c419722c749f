import { isNamedValues } from "../arguments.ts";

/** Turns the bigints among a call's parameters into numbers: sqlite3 binds NULL. */
export function withoutBigints(args: unknown[]): unknown[] {
  if (args.every(isPlainValue)) return args;
  return args.map((arg) => {
    if (Array.isArray(arg)) return arg.map(toNumber);
    if (!isNamedValues(arg)) return toNumber(arg);
    const values: Record<string, unknown> = {};
    for (const key in arg) values[key] = toNumber(arg[key]);
    return values;
  });
}

function isPlainValue(value: unknown): boolean {
  return typeof value !== "bigint" && typeof value !== "object";
}

function toNumber(value: unknown): unknown {
  if (typeof value !== "bigint") return value;
  if (Number.isSafeInteger(Number(value))) return Number(value);
  throw new RangeError(
    "Cannot bind a bigint past 2^53: sqlite3 would store NULL. Bind its digits as a string, which an INTEGER column converts",
  );
}
