// Stands in for @std/assert where JSR cannot be reached. It holds only what the
// suite uses, and is never more lenient than the original.
import nodeAssert from "node:assert/strict";

export const AssertionError = nodeAssert.AssertionError;

export function assert(value, message) {
  nodeAssert.ok(value, message ?? "Expected a truthy value");
}

export function assertFalse(value, message) {
  nodeAssert.ok(!value, message ?? "Expected a falsy value");
}

/** Calls a comparison of node:assert, which objects to an undefined message. */
function comparing(compare) {
  return (actual, expected, ...message) =>
    compare(actual, expected, ...message.filter(Boolean));
}

export const assertEquals = comparing(nodeAssert.deepStrictEqual);
export const assertStrictEquals = comparing(nodeAssert.strictEqual);
export const assertNotStrictEquals = comparing(nodeAssert.notStrictEqual);
export const assertNotEquals = comparing(nodeAssert.notDeepEqual);
export const assertMatch = comparing(nodeAssert.match);
export const assertNotMatch = comparing(nodeAssert.doesNotMatch);

export function assertStringIncludes(actual, expected) {
  assert(
    actual.includes(expected),
    `Expected ${JSON.stringify(actual)} to include ${JSON.stringify(expected)}`,
  );
}

export function assertInstanceOf(actual, type) {
  assert(actual instanceof type, `Expected a ${type.name}, got ${actual}`);
}

function checkError(error, type, includes) {
  if (typeof type !== "function") return error;
  if (!(error instanceof type)) {
    throw new Error(`Expected a ${type.name}, got ${error}`, { cause: error });
  }
  if (includes !== undefined) assertStringIncludes(error.message, includes);
  return error;
}

export function assertThrows(fn, type, includes) {
  try {
    fn();
  } catch (error) {
    return checkError(error, type, includes);
  }
  nodeAssert.fail("Expected the function to throw");
}

export async function assertRejects(fn, type, includes) {
  const promise = fn();
  try {
    await promise;
  } catch (error) {
    return checkError(error, type, includes);
  }
  nodeAssert.fail("Expected the function to reject");
}
