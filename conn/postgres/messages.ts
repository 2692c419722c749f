// Writing statements as messages of PostgreSQL's extended protocol, in one buffer.
import { Buffer } from "node:buffer";
import { BoundedCache } from "../base/bounded_cache.ts";

/** A statement to run, with its values. */
export interface Command {
  /** Without one, it is parsed anew each time. */
  readonly name?: string;
  readonly text: string;
  readonly values?: readonly unknown[];
  /** The OID of each parameter's type, or 0 to leave it to the server. */
  readonly parameterTypes?: readonly number[];
}

/** The protocol counts a statement's values in 16 bits. */
const MOST_VALUES = 0xffff;
/** Up to this length, a loop copies a text faster than a native call does. */
const SHORT_TEXT = 64;
/** The bytes of all of a command's messages, apart from their texts and values. */
const FRAMES = 64;

/** The bytes of each prepared statement's name. */
const names = new BoundedCache<string, Uint8Array>(1000);

/** Whether {@linkcode toMessages} can write these values. */
export function canWrite(values: readonly unknown[]): boolean {
  return values.length <= MOST_VALUES &&
    values.every((it) =>
      typeof it !== "object" || it === null || it instanceof Uint8Array
    );
}

/**
 * The messages that run `commands` in order. After a failure the server skips the
 * rest, since only the last is followed by a Sync.
 */
export function toMessages<C extends Command>(
  commands: readonly C[],
  session: {
    mustParse(command: C): boolean;
    mustDescribe(command: C): boolean;
  },
): Uint8Array {
  const out = new MessageWriter();
  for (const command of commands) {
    const { name = "", text, values = [] } = command;
    out.reserve(FRAMES + 2 * name.length + 10 * values.length);
    const nameBytes = names.get(name) ?? names.add(name, Buffer.from(name));
    if (session.mustParse(command)) {
      const { parameterTypes = [] } = command;
      out.begin("P").bytes(nameBytes).byte(0).text(text).byte(0);
      out.int16(parameterTypes.length);
      for (const type of parameterTypes) out.int32(type);
      out.end();
    }
    out.begin("B").byte(0).bytes(nameBytes).byte(0).int16(values.length);
    // Bytes go in the binary format, and all else as text.
    for (const value of values) out.int16(value instanceof Uint8Array ? 1 : 0);
    out.int16(values.length);
    for (const value of values) out.value(value);
    out.int16(0).end();
    if (session.mustDescribe(command)) out.begin("D").text("P").byte(0).end();
    out.begin("E").byte(0).int32(0).end();
  }
  return out.begin("S").end().finish();
}

/** Where small requests are written one after another, to spare each an allocation. */
let slab = Buffer.alloc(0);
const SLAB_SIZE = 64 * 1024;
let slabUsed = 0;

/** Only `text`, `bytes` and `value` make room for themselves. For the rest, `reserve` does. */
class MessageWriter {
  #bytes = slab;
  #start = slabUsed;
  #at = slabUsed;
  /** How far from `#start` the length of the open message is. */
  #lengthAt = 0;
  /** The room to keep free after a text. */
  #margin = 0;

  reserve(margin: number): void {
    this.#margin = margin;
    this.#makeRoom(0);
  }

  begin(type: string): this {
    this.#lengthAt = this.byte(type.charCodeAt(0)).#at - this.#start;
    return this.int32(0);
  }

  end(): this {
    const at = this.#start + this.#lengthAt;
    return this.#int32At(at, this.#at - at);
  }

  byte(value: number): this {
    this.#bytes[this.#at++] = value;
    return this;
  }

  int16(value: number): this {
    return this.byte(value >> 8).byte(value);
  }

  int32(value: number): this {
    return this.#int32At((this.#at += 4) - 4, value);
  }

  text(text: string): this {
    const { length } = text;
    const isShort = length <= SHORT_TEXT;
    this.#makeRoom(isShort ? 3 * length : Buffer.byteLength(text));
    const bytes = this.#bytes;
    const at = this.#at;
    let bits = isShort ? 0 : 0x80;
    for (let i = 0; isShort && i < length; i++) {
      bits |= bytes[at + i] = text.charCodeAt(i);
    }
    // Only ASCII is its own UTF-8.
    this.#at += bits < 0x80 ? length : bytes.write(text, at);
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.#makeRoom(bytes.length);
    this.#bytes.set(bytes, this.#at);
    this.#at += bytes.length;
    return this;
  }

  value(value: unknown): void {
    if (value === null || value === undefined) return void this.int32(-1);
    const from = this.int32(0).#at - this.#start;
    if (value instanceof Uint8Array) this.bytes(value);
    else this.text(`${value}`);
    const at = this.#start + from;
    this.#int32At(at - 4, this.#at - at);
  }

  finish(): Uint8Array {
    if (this.#bytes.length === SLAB_SIZE) {
      slab = this.#bytes;
      slabUsed = this.#at;
    }
    return this.#bytes.subarray(this.#start, this.#at);
  }

  #int32At(at: number, value: number): this {
    const bytes = this.#bytes;
    bytes[at] = value >> 24;
    bytes[at + 1] = value >> 16;
    bytes[at + 2] = value >> 8;
    bytes[at + 3] = value;
    return this;
  }

  #makeRoom(length: number): void {
    const needed = length + this.#margin;
    if (this.#at + needed <= this.#bytes.length) return;
    const used = this.#at - this.#start;
    const bytes = Buffer.allocUnsafe(Math.max(SLAB_SIZE, 2 * used + needed));
    this.#bytes.copy(bytes, 0, this.#start, this.#at);
    [this.#bytes, this.#start, this.#at] = [bytes, 0, used];
  }
}
