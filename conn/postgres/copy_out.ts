// Reading a `COPY … TO STDOUT`. pg-copy-streams has a stream for that, but it reads
// the socket in paused mode, in which Deno's sockets deliver nothing more.
import { Buffer } from "node:buffer";
import type { Duplex } from "node:stream";
// @ts-types="@types/pg"
import type { Connection, Submittable } from "pg";

/** Rows are handed on in chunks of about so many bytes. */
const CHUNK_SIZE = 1 << 16;
/** With so many chunks waiting, the socket is paused. */
const MOST_WAITING = 8;

/** A request for `pg` that gives the COPY's data in chunks of whole rows. */
export class CopyOut implements Submittable {
  readonly #waiting: Buffer[] = [];
  #chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  #length = 0;
  #socket: Duplex | undefined;
  #hasEnded = false;
  #failure: unknown;
  #wake: (() => void) | undefined;

  constructor(readonly text: string) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    while (!this.#failure) {
      if (this.#waiting.length > 0) yield this.#waiting.shift()!;
      else if (this.#hasEnded) return;
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
          this.#socket?.resume();
        });
      }
    }
    throw this.#failure;
  }

  // `pg` calls the methods below.

  submit(connection: Connection): void {
    this.#socket = connection.stream;
    connection.query(this.text);
  }

  /** Each message is one row, in memory that `pg` will use again. */
  handleCopyData({ chunk: row }: { chunk: Uint8Array }): void {
    if (this.#length + row.length > this.#chunk.length) {
      this.#handOn();
      this.#chunk = Buffer.allocUnsafe(Math.max(CHUNK_SIZE, row.length));
      if (this.#waiting.length >= MOST_WAITING) this.#socket!.pause();
    }
    this.#chunk.set(row, this.#length);
    this.#length += row.length;
  }

  handleCommandComplete(): void {}

  handleReadyForQuery(): void {
    this.#hasEnded = true;
    this.#handOn();
    this.#socket!.resume();
  }

  handleError(error: unknown): void {
    this.#failure = error;
    this.#wake?.();
    this.#socket?.resume();
  }

  #handOn(): void {
    if (this.#length > 0) {
      this.#waiting.push(this.#chunk.subarray(0, this.#length));
    }
    this.#length = 0;
    this.#wake?.();
  }
}
