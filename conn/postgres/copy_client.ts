// A session outside every pool, for COPY. A COPY has the socket to itself for as long
// as it lasts, and cannot be batched or cancelled as a pooled session's requests are.
import type { Buffer } from "node:buffer";
// @ts-types="@types/pg"
import type { Client, ClientConfig } from "pg";
import { snapshot } from "../base/objects.ts";
import type { DataSource } from "../seam/data_source.ts";
import { AS_TEXT } from "./channel.ts";
import { type ClientClass, guardedClient } from "./client.ts";
import { CopyOut } from "./copy_out.ts";
import {
  connectError,
  endsSession,
  lostError,
  type ServerError,
  statementError,
} from "./errors.ts";
import {
  addressesOf,
  checkRole,
  connectToFirst,
  type Target,
} from "./hosts.ts";
import type { PostgresSettings } from "./pool.ts";
import { readSsl } from "./tls.ts";

/** One session that runs statements and COPY, one at a time. */
export class CopyClient {
  readonly #client: Client;
  /** The error after which it cannot be used any more. */
  #lost: unknown;
  #isCopying = false;

  private constructor(client: Client) {
    this.#client = client;
    client.on("error", (error) => this.#lost ??= error);
  }

  /** Logs in on the first host of a PostgreSQL source that will do. */
  static async open(source: DataSource): Promise<CopyClient> {
    const config = snapshot((source.identity as PostgresSettings).pool);
    try {
      const ssl = await readSsl(config);
      const hosts = addressesOf(config)
        .map((address) => ({ options: { ...config, ...address, ssl } }));
      return await connectToFirst(
        config,
        hosts,
        (host, target) => this.#logIn(host.options, target),
      );
    } catch (error) {
      throw connectError(error);
    }
  }

  static async #logIn(
    config: Record<string, unknown>,
    target: Target,
  ): Promise<CopyClient> {
    const { default: pg } = await import("pg");
    const Base = config.Client as ClientClass ?? pg.Client;
    // A limit that is meant for an application's queries would end a long COPY.
    const settings = { ...config, query_timeout: undefined } as ClientConfig;
    const client = new (guardedClient(Base, new Set()))(settings);
    const session = new CopyClient(client);
    await new Promise<void>((resolve, reject) =>
      client.connect((error?: Error | null) =>
        error ? reject(error) : resolve()
      )
    );
    try {
      await (config.onConnect as (it: Client) => unknown)?.(client);
      const [[isStandby, isReadOnly]] = await session.query(
        "SELECT pg_is_in_recovery(), current_setting('transaction_read_only')",
      );
      checkRole(
        { isStandby: isStandby === "t", isReadOnly: isReadOnly === "on" },
        target,
      );
      return session;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  /** Runs statements, and gives the rows of the last, with every value as text. */
  async query(text: string): Promise<(string | null)[][]> {
    try {
      const result = await this.#client
        .query({ text, types: AS_TEXT, rowMode: "array" });
      return [result].flat().at(-1)!.rows;
    } catch (error) {
      throw this.#failure(error, text);
    }
  }

  /** Runs a `COPY … FROM STDIN`. If `chunks` throws, only `end` may follow. */
  async copyIn(sql: string, chunks: AsyncIterable<Buffer>): Promise<void> {
    // @ts-types="@types/pg-copy-streams"
    const { default: copyStreams } = await import("pg-copy-streams");
    const stream = this.#client.query(copyStreams.from(sql));
    this.#isCopying = true;
    // Not `pipeline`: the stream throws when it is destroyed after a server's error.
    let failure: unknown;
    let fail: ((error: unknown) => void) | undefined;
    stream.on("error", (error: unknown) => {
      failure ??= error;
      fail?.(failure);
    });
    const step = (start: (done: () => void) => void): Promise<void> =>
      new Promise<void>((resolve, reject) => {
        if (failure) return reject(failure);
        fail = reject;
        start(() => resolve());
      }).catch((error) => Promise.reject(this.#failure(error, sql)));
    for await (const chunk of chunks) {
      if (chunk.length > 0) await step((done) => stream.write(chunk, done));
    }
    await step((done) => stream.once("finish", done).end());
    this.#isCopying = false;
  }

  /** Gives whole rows of a `COPY … TO STDOUT`. If reading stops early, only `end` may follow. */
  async *copyOut(sql: string): AsyncGenerator<Buffer> {
    try {
      this.#isCopying = true;
      yield* this.#client.query(new CopyOut(sql));
      this.#isCopying = false;
    } catch (error) {
      throw this.#failure(error, sql);
    }
  }

  /** Ends the session, and waits until the server has undone its transaction. */
  async end(): Promise<void> {
    // In the midst of a COPY, no statement could be sent.
    if (this.#isCopying) return this.close();
    await this.query("ROLLBACK").catch(() => {});
    await this.#client.end();
  }

  /** Drops the session, whatever it is doing. The server undoes its transaction. */
  close(): void {
    this.#client.connection.stream.destroy();
  }

  #failure(error: unknown, sql: string): Error {
    this.#isCopying = false;
    return endsSession(error)
      ? lostError(this.#lost ?? error, sql, sql === "COMMIT")
      : statementError(error as ServerError, sql);
  }
}
