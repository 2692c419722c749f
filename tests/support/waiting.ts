import { setTimeout } from "node:timers/promises";

/** A promise, and the function that resolves it. */
export function latch() {
  let open;
  const opened = new Promise((resolve) => open = resolve);
  return { opened, open };
}

/** Waits for `check` to give something truthy, and gives that. */
export async function eventually(check, what = String(check)) {
  const deadline = Date.now() + 30_000;
  while (Date.now() < deadline) {
    const result = await check();
    if (result) return result;
    await setTimeout(10);
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/**
 * Runs `fn` while a transaction on `conn`, which `fn` is no part of, is open.
 * The transaction starts with `statement`, if there is one, and commits last.
 */
export async function whileHeld(conn, fn, statement) {
  const [begun, done] = [latch(), latch()];
  const transaction = conn.transaction(async () => {
    if (statement) await conn.execute(statement);
    begun.open();
    await done.opened;
  });
  await Promise.race([begun.opened, transaction]);
  try {
    return await fn();
  } finally {
    done.open();
    await transaction;
  }
}

/** The items of an async iterable. Node 20 has no `Array.fromAsync`. */
export async function collect(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}
