// @ts-types="@types/pg"
import type { PoolClient, QueryArrayConfig, QueryArrayResult } from "pg";
import { describeParameters, requestCancel } from "./protocol.ts";

/** What `pg` gives for a query: a list, if the text had several statements. */
export type Answer = QueryArrayResult | QueryArrayResult[];

/** A session with this many prepared statements is closed when it is released. */
export const MOST_PREPARED = 500;
/** A request that overtakes its statement is ignored, so it is repeated. */
const CANCEL_INTERVAL = 200;
/** After this many, the server is taken for unreachable. */
const CANCEL_TRIES = 25;

/** One session on the server, through all the times that it is checked out. */
export class Backend {
  readonly client: PoolClient;
  /** The names of the statements prepared on it. */
  readonly prepared: Set<string> = new Set();
  /** Why it cannot be used any more. */
  lost: unknown;

  constructor(client: PoolClient) {
    this.client = client;
    // The pool listens to idle clients only, and an unheard error ends the process.
    client.on("error", (error) => this.lost ??= error);
  }

  get isReusable(): boolean {
    return this.lost === undefined && this.prepared.size < MOST_PREPARED;
  }

  /** Gives it back to `pg`'s pool, which closes it unless it is reusable. */
  checkIn(): void {
    this.client.release(!this.isReusable);
  }

  /** Sends a query. Failures are `pg`'s own. */
  send(query: QueryArrayConfig, signal?: AbortSignal): Promise<Answer> {
    const answer = new Promise<Answer>((resolve, reject) =>
      this.client.query(
        query,
        (error, result) => error ? reject(error) : resolve(result),
      )
    );
    return signal ? this.#cancellable(answer, signal) : answer;
  }

  /** The types of the parameters of `text`. It can wait for a table's lock. */
  describe(text: string, signal?: AbortSignal): Promise<number[]> {
    const types = describeParameters(this.client, text);
    return signal ? this.#cancellable(types, signal) : types;
  }

  /** A statement that wins the race against its cancellation has succeeded. */
  async #cancellable<T>(answer: Promise<T>, signal: AbortSignal): Promise<T> {
    let request: Promise<void> | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isRunning = true;
    let tries = 0;
    const cancel = (): void => {
      // Ending a client in mid-query destroys its socket, and fails the query.
      if (tries++ === CANCEL_TRIES) return void this.client.end();
      request = requestCancel(this.client).then(() => {
        if (isRunning) timer = setTimeout(cancel, CANCEL_INTERVAL);
      });
    };
    if (signal.aborted) cancel();
    else signal.addEventListener("abort", cancel);
    try {
      return await answer;
    } finally {
      isRunning = false;
      signal.removeEventListener("abort", cancel);
      clearTimeout(timer);
      // A request still on its way would hit the session's next statement.
      await request;
    }
  }
}
