// Getting calls on PostgreSQL to be sent in batches, however busy the machine is.
import { eventually } from "./waiting.ts";

/** SQL that is true in a statement that has run as part of a batch. */
export const IN_BATCH = "(current_setting('statement_timeout') = '30ms')";

/** Starts `call(0)` to `call(count - 1)` in one tick. */
export function burst(count, call) {
  return Array.from({ length: count }, (_, i) => call(i));
}

/** What each of `calls` resolves to, or the kind of its error. */
export function outcomes(calls) {
  return Promise.all(
    calls.map((call) => call.catch((error) => error.kind ?? error)),
  );
}

/**
 * Runs `attempt` until it gives something truthy, which says that the calls it is
 * about were batched. Meanwhile the clock stands still, so every statement looks quick.
 * It jumps between attempts, which forgives one that the server has found too slow.
 */
export async function untilBatched(attempt) {
  let time = performance.now();
  performance.now = () => time;
  try {
    await eventually(() => (time += 60_000, attempt()), "a batch");
  } finally {
    delete performance.now;
  }
}

/** Has each session prepare the statement of `call`. */
export async function warmUp(call) {
  for (let i = 0; i < 3; i++) await Promise.all(burst(12, call));
}
