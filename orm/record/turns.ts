// An asynchronous `deserialize` leaves its instance half made for a while. Others
// wait for it, unless it is itself waiting for them, as in a cycle of relations.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Awaitable } from "../../conn/awaitable.ts";
import type { Unit } from "./store.ts";

/** A call of `deserialize` on one instance. */
interface Turn {
  readonly unit: Unit | undefined;
  /** Never rejects. */
  done?: Promise<void>;
  /** The turns that it has started or is waiting for. */
  needs?: Set<Turn>;
  ended?: true;
}

const current = new AsyncLocalStorage<Turn>();
const running = new Map<object, Turn>();

/**
 * What keeps the caller from using `instance`, if anything:
 * - a promise: a `deserialize` to wait for, after which to ask again;
 * - `"cycle"`: a `deserialize` that is waiting for the caller;
 * - `"outside"`: one that may be waiting for the caller's transaction to end.
 */
export function obstacle(
  instance: object,
  unit: Unit | undefined,
): Promise<void> | "cycle" | "outside" | undefined {
  const other = running.get(instance);
  if (!other) return undefined;
  const mine = current.getStore();
  if (!other.done || (mine && leadsTo(other, mine))) return "cycle";
  if (unit && unit !== other.unit) return "outside";
  if (!mine) return other.done;
  (mine.needs ??= new Set()).add(other);
  return other.done.then(() => void mine.needs!.delete(other));
}

function leadsTo(from: Turn, to: Turn): boolean {
  const reached = new Set([from]);
  for (const turn of reached) {
    if (turn === to || turn.needs?.has(to)) return true;
    for (const next of turn.needs ?? []) reached.add(next);
  }
  return false;
}

/** Runs `deserialize` as the turn of `instance`. A promise means that it is async. */
export function takeTurn(
  instance: object,
  unit: Unit | undefined,
  deserialize: () => unknown,
): Awaitable<void> {
  const outer = current.getStore();
  const interrupted = running.get(instance);
  const turn: Turn = { unit };
  const end = (): void => {
    outer?.needs?.delete(turn);
    turn.ended = true;
    if (running.get(instance) !== turn) return;
    if (interrupted && !interrupted.ended) running.set(instance, interrupted);
    else running.delete(instance);
  };
  if (outer) (outer.needs ??= new Set()).add(turn);
  running.set(instance, turn);
  let result: unknown;
  try {
    result = current.run(turn, deserialize);
  } catch (error) {
    end();
    throw error;
  }
  // Any thenable: programs from sqlite3po return Bluebird's promises.
  if (typeof (result as PromiseLike<unknown>)?.then !== "function") {
    return end();
  }
  const promise = Promise.resolve(result).then(end, (error) => {
    end();
    throw error;
  });
  turn.done = promise.catch(() => {});
  return promise;
}
