// Recognizing and copying plain objects.

import { types } from "node:util";
import { memoryOf, remember } from "./memory.ts";

/** A row, or any other object used as a record. */
export type Row = Record<string, unknown>;

/** Whether `value` is an object literal, or one without a prototype. */
export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null ||
    // An object literal of another realm, as under some test runners.
    (Object.getPrototypeOf(prototype) === null &&
      prototype.constructor?.name === "Object");
}

/** A shallow copy without the properties that are `undefined`. */
export function withoutUndefined(object: object): Row {
  return Object.fromEntries(
    Object.entries(object).filter(([, value]) => value !== undefined),
  );
}

/** The key of a method by which an object of our own gives its `snapshot`. */
export const SNAPSHOT: unique symbol = Symbol("snapshot");

/** Rows are seldom deeper, so only below this depth are cycles looked for. */
const USUAL_DEPTH = 4;

/**
 * Deeply copies the arrays, plain objects, Dates, bytes and fragments in `value`, so that
 * a user who changes an argument later does not change a call that is waiting.
 */
export function snapshot<T>(value: T): T {
  return copy(value, 0, undefined) as T;
}

function copy(
  value: unknown,
  depth: number,
  seen: Map<unknown, unknown> | undefined,
): unknown {
  if (typeof value !== "object" || value === null) return value;
  const isArray = Array.isArray(value);
  if (!isArray && !isPlainObject(value)) {
    if (types.isDate(value)) return withMemoryOf(value, new Date(value));
    if (types.isArrayBuffer(value)) return value.slice(0);
    // A Buffer's own `slice` makes no copy. This one does, and keeps the class.
    if (types.isUint8Array(value)) {
      return Uint8Array.prototype.slice.call(value);
    }
    return (value as { [SNAPSHOT]?(): unknown })[SNAPSHOT]?.() ?? value;
  }
  if (seen?.has(value)) return seen.get(value);
  const result = (isArray ? [...value] : { ...value }) as Row;
  if (depth > USUAL_DEPTH) (seen ??= new Map()).set(value, result);
  if (isArray) {
    for (let i = 0; i < value.length; i++) {
      const item = result[i];
      if (typeof item === "object") result[i] = copy(item, depth + 1, seen);
    }
  } else {
    // V8 reads a property faster in this loop than in one over `Object.keys`.
    for (const key in result) {
      const item = result[key];
      if (typeof item === "object" && item && Object.hasOwn(result, key)) {
        result[key] = copy(item, depth + 1, seen);
      }
    }
  }
  return withMemoryOf(value, result);
}

function withMemoryOf(original: object, copy: object): object {
  const memory = memoryOf(original);
  if (memory) remember(copy, memory);
  return copy;
}
