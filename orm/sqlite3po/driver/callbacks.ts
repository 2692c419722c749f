import { AsyncResource } from "node:async_hooks";
import type { EventEmitter } from "node:events";
import { EngineError } from "../../../conn/sqlite/engines/engine.ts";
import type { AnyCallback } from "../arguments.ts";
import { sqliteError } from "../errors.ts";

/** A user's callback, ready to be called later. It never throws. */
export type Reply = (error?: Error | null, ...results: unknown[]) => void;

/** A callback of our own that wants no news, and so needs no context. */
export const IGNORE: Reply = () => {};

/** Runs the user's code. What it throws is uncaught, and the queue goes on. */
export function shield(run: () => void): void {
  try {
    run();
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}

/** Ties `callback` to `self` and to the caller's asynchronous context. */
export function toReply(self: object, callback: unknown): Reply | undefined {
  if (callback === undefined) return undefined;
  if (callback === IGNORE) return IGNORE;
  if (typeof callback !== "function") {
    throw new TypeError(`Callback expected, but got ${typeof callback}`);
  }
  const context = new AsyncResource("sqlite3.Callback");
  return (...args) =>
    shield(() =>
      context.runInAsyncScope(callback as AnyCallback, self, ...args)
    );
}

/** Gives what an engine threw sqlite3's form. */
export function toError(thrown: unknown): Error {
  return thrown instanceof EngineError
    ? sqliteError(thrown.errno, thrown.message)
    : thrown as Error;
}

/** Hands `error` to `reply`, or without one emits it. */
export function report(
  emitter: EventEmitter,
  reply: Reply | undefined,
  error: Error,
): void {
  if (reply) reply(error);
  else shield(() => emitter.emit("error", error));
}

/**
 * Reports a failed open or prepare, which the calls that wait for it get too.
 * When one of those has a callback, a missing listener is no reason to crash.
 */
export function reportFailedStart(
  emitter: EventEmitter,
  reply: Reply | undefined,
  error: Error,
  awaited: boolean,
): void {
  if (reply || !awaited || emitter.listenerCount("error") > 0) {
    report(emitter, reply, error);
  }
}
