// The fast path to the server, and all that it needs of `pg`'s internals. It stands
// between a session's socket and `pg`'s parser, and takes out the rows of its own
// requests. `pg` still gets the login, the errors, the notices and the end of each
// request. Where `pg` lacks what is used here, there is no Wire, and `pg` does it all.
import { Buffer } from "node:buffer";
import { Socket, type SocketConstructorOpts } from "node:net";
import process from "node:process";
import type { Duplex } from "node:stream";
// @ts-types="@types/pg"
import type { Client, ClientConfig } from "pg";
import type { Row } from "../base/objects.ts";
import { type RowBuilder, rowBuilder } from "../values/rows.ts";
import type { Parser } from "./decode.ts";
import { type Command, toMessages } from "./messages.ts";
import {
  type Field,
  int32,
  readFields,
  type RowReader,
  rowReader,
} from "./row_reader.ts";

/** What a statement gave, as `pg` would report it. */
export interface Answer {
  command: string;
  rowCount: number | null;
  rows: unknown[][];
  /** In place of `rows`, if the step has `keys` and every type is known. */
  objects?: Row[];
  fields: Field[];
  /** What a parser threw, after which the rows are incomplete. */
  failure?: unknown;
}

/** Chooses the parser for a column by the OID of its type. */
export interface Parsers {
  getTypeParser(oid: number): Parser;
  /** Whether the parser of this type gives its final values. */
  knows?(oid: number): boolean;
}

/** One statement of a request. Only one with `types` gets an {@linkcode Answer}. */
export interface Step extends Command {
  readonly types?: Parsers;
  /** Asks for each row as an object with these keys. */
  readonly keys?: readonly string[];
  /** Called once it has run. It has committed only if it is a COMMIT. */
  readonly onDone?: (answer: Answer | undefined) => void;
}

/** Gives every step the same properties, which V8 reads several times as fast. */
export function toStep(
  { name, text, values = [], parameterTypes, types, keys }: Step,
  onDone?: Step["onDone"],
  flushes = false,
): Step {
  return { name, text, values, parameterTypes, types, keys, onDone, flushes };
}

/** The parts of `pg`'s Connection that its types lack. */
interface PgConnection {
  readonly stream: Duplex;
  /** The text of each prepared statement of the session, by name. */
  readonly parsedStatements: Record<string, string>;
  /** Has the parser listen to the socket, which is the encrypted one with TLS. */
  attachListeners(socket: Pick<Duplex, "on">): void;
}

/** The columns that a statement gave last, and how its rows are read. */
interface Shape {
  /** The message that described them. */
  readonly description: Uint8Array;
  readonly types: Parsers;
  readonly fields: Field[];
  readonly read: RowReader;
  readonly knowsTypes: boolean;
}

const [PARSED, BOUND, COLUMNS, NO_COLUMNS, ROW, DONE] = Array.from(
  "12TnDC",
  (it) => it.charCodeAt(0),
);
/** A message starts with its type, and its length in four bytes. */
const HEADER = 5;

const READ_SIZE = 64 * 1024;
/** A socket's option `onread` works in Deno from version 2.8. */
const HAS_ONREAD = !/^(?:1|2\.[0-7])\./.test(process.versions.deno ?? "");

/** By socket. */
const wires = new WeakMap<object, Wire>();

/** A subclass whose clients each get a Wire as they connect, if `pg` allows it. */
export function withWire(Base: typeof Client): typeof Client {
  return class extends Base {
    constructor(config?: ClientConfig) {
      super(config);
      install(this);
    }
  };
}

function install(client: Client): void {
  const connection = client.connection as unknown as PgConnection | undefined;
  if (!connection?.attachListeners || !connection.parsedStatements) return;
  const { attachListeners } = connection;
  connection.attachListeners = (socket) => {
    const on = (event: string, listener: (chunk: Buffer) => void): unknown => {
      if (event !== "data") return socket.on(event, listener);
      const wire = new Wire(client, listener);
      wires.set(socket, wire);
      return socket.on(event, (chunk) => wire.receive(chunk));
    };
    const standIn = new Proxy(socket, {
      get: (_, key) => key === "on" ? on : boundMember(socket, key),
    });
    attachListeners.call(connection, standIn);
  };
}

/** Without TLS, it reads into one buffer and skips the queue of a stream. */
export function createSocket({ ssl }: { ssl?: unknown }): Socket {
  if (ssl || !HAS_ONREAD) return new Socket();
  const buffer = Buffer.allocUnsafe(READ_SIZE);
  const callback = (length: number): boolean => {
    const chunk = buffer.subarray(0, length);
    // A Wire copies what it keeps of a chunk, and `pg` does not.
    socket.emit("data", wires.has(socket) ? chunk : Buffer.from(chunk));
    return true;
  };
  const options = { onread: { buffer, callback } } as SocketConstructorOpts;
  const socket = new Socket(options);
  return socket;
}

function boundMember(object: object, key: PropertyKey): unknown {
  const member = Reflect.get(object, key);
  return typeof member === "function" ? member.bind(object) : member;
}

/** The Wire that the login of `client` has passed through, if any. */
export function wireOf(client: Pick<Client, "connection">): Wire | undefined {
  return wires.get(client.connection.stream);
}

/** Whether the server has accepted the text of this prepared statement. */
export function hasParsed(
  client: Pick<Client, "connection">,
  name: string,
): boolean {
  const { parsedStatements } = client.connection as unknown as PgConnection;
  return parsedStatements?.[name] !== undefined;
}

/** Sends requests of several statements on one session, and reads their answers. */
export class Wire {
  /** Whether it is known that no pooler is in between. */
  isDirect = false;
  readonly #client: Client;
  readonly #toPg: (messages: Buffer) => void;
  readonly #shapes = new Map<string | undefined, Shape>();
  /** The start of a message that is still arriving, and how many bytes it lacks. */
  #pieces: Buffer[] = [];
  #lacking = 0;
  /** The running request, and which of its steps the server is at. */
  #steps: readonly Step[] = [];
  #place = 0;
  #answer: Answer | undefined;
  #shape: Shape | undefined;
  #toRow: RowBuilder | undefined;
  readonly #values: unknown[] = [];

  constructor(client: Client, toPg: (messages: Buffer) => void) {
    this.#client = client;
    this.#toPg = toPg;
  }

  mustParse({ name }: Step): boolean {
    return !name || !hasParsed(this.#client, name);
  }

  /**
   * The server refuses to run a prepared statement whose columns have changed. But a
   * pooler may have prepared it anew on another session.
   */
  mustDescribe({ name, types }: Step): boolean {
    return !!types &&
      !(name && this.isDirect && this.#shapes.get(name)?.types === types);
  }

  /** Runs `steps` up to the first that fails, and then calls `done`. */
  submit(steps: readonly Step[], done: (error?: Error) => void): void {
    const client = this.#client;
    const messages = toMessages(steps, this);
    const end = (error?: Error): void => {
      this.#steps = [];
      this.#answer = undefined;
      this.#values.fill(null);
      request.callback(error);
    };
    const main = steps.find((it) => it.types) ?? steps[0];
    const request = {
      // For tracers, which watch `client.query`.
      text: main.text,
      submit: ({ stream }: { stream: Duplex }): void => {
        this.#steps = steps;
        this.#place = 0;
        if (stream.writable) stream.write(messages);
      },
      handleError: end,
      handleReadyForQuery: (): void => end(),
      // `pg` wraps this one to clear its `query_timeout`.
      callback: done,
    };
    client.query(request);
  }

  /** Takes the socket's next bytes. Messages go to `pg` whole, and in order. */
  receive(chunk: Buffer): void {
    let bytes = chunk;
    while (this.#pieces.length > 0) {
      const part = bytes.subarray(0, this.#lacking);
      if ((this.#lacking -= part.length) > 0) {
        return void this.#pieces.push(Buffer.from(part));
      }
      bytes = bytes.subarray(part.length);
      this.#split(Buffer.concat([...this.#pieces.splice(0), part]));
    }
    this.#split(bytes);
  }

  /** Hands on each whole message, and keeps the start of one that is not. */
  #split(bytes: Buffer): void {
    let at = 0;
    let forPg = 0;
    while (at < bytes.length) {
      const hasHeader = at + HEADER <= bytes.length;
      const end = at + (hasHeader ? 1 + (int32(bytes, at + 1) >>> 0) : HEADER);
      if (end > bytes.length) {
        this.#lacking = end - bytes.length;
        this.#pieces.push(Buffer.from(bytes.subarray(at)));
        break;
      }
      if (this.#place < this.#steps.length && isOurs(bytes[at])) {
        if (forPg < at) this.#toPg(bytes.subarray(forPg, at));
        this.#take(bytes, at, end);
        forPg = end;
      }
      at = end;
    }
    if (forPg < at) this.#toPg(bytes.subarray(forPg, at));
  }

  #take(bytes: Buffer, at: number, end: number): void {
    const type = bytes[at];
    if (type === ROW) return this.#takeRow(bytes, at, end);
    const step = this.#steps[this.#place];
    if (type === PARSED && step.name) {
      const connection = this.#client.connection as unknown as PgConnection;
      connection.parsedStatements[step.name] = step.text;
    } else if (type === BOUND && step.types) {
      this.#toRow = step.keys && builderFor(step.keys);
      const shape = this.#shape = this.#shapes.get(step.name);
      this.#answer = {
        command: "",
        rowCount: null,
        rows: [],
        fields: shape?.fields ?? [],
      };
    } else if (type === COLUMNS || type === NO_COLUMNS) {
      this.#takeColumns(step, bytes, at, end);
    } else if (type === DONE) {
      const answer = this.#answer;
      if (answer) readTag(answer, bytes, at + HEADER, end - 1);
      this.#answer = undefined;
      this.#place++;
      step.onDone?.(answer);
    }
  }

  #takeRow(bytes: Buffer, at: number, end: number): void {
    const answer = this.#answer;
    if (!answer || answer.failure) return;
    const { read, knowsTypes } = this.#shape!;
    try {
      if (this.#toRow && knowsTypes) {
        // With no array left over for each row, there is far less to collect.
        const values = read(bytes, at + HEADER, end, this.#values);
        (answer.objects ??= []).push(this.#toRow(values));
      } else answer.rows.push(read(bytes, at + HEADER, end));
    } catch (error) {
      answer.failure = error;
    }
  }

  #takeColumns(
    { name, types }: Step,
    bytes: Buffer,
    at: number,
    end: number,
  ): void {
    const known = this.#shape;
    if (known && known.types === types && isAt(known.description, bytes, at)) {
      return;
    }
    const fields = bytes[at] === COLUMNS ? readFields(bytes, at + HEADER) : [];
    this.#answer!.fields = fields;
    this.#shapes.set(
      name,
      this.#shape = {
        description: new Uint8Array(bytes.subarray(at, end)),
        types: types!,
        fields,
        knowsTypes: fields.every((it) => types!.knows?.(it.dataTypeID)),
        read: rowReader(
          fields.map((it) => types!.getTypeParser(it.dataTypeID)),
        ),
      },
    );
  }
}

const builders = new WeakMap<readonly string[], RowBuilder>();

function builderFor(keys: readonly string[]): RowBuilder {
  let builder = builders.get(keys);
  if (!builder) builders.set(keys, builder = rowBuilder(keys));
  return builder;
}

function isOurs(type: number): boolean {
  return type === ROW || type === DONE || type === BOUND || type === COLUMNS ||
    type === NO_COLUMNS || type === PARSED;
}

function isAt(wanted: Uint8Array, bytes: Uint8Array, at: number): boolean {
  for (let i = 0; i < wanted.length; i++) {
    if (wanted[i] !== bytes[at + i]) return false;
  }
  return true;
}

/** Reads a tag such as `INSERT 0 3`: its first word, and its last if that is a number. */
function readTag(
  answer: Answer,
  bytes: Buffer,
  start: number,
  end: number,
): void {
  let count: number | null = null;
  let words = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (bytes[at] === 0x20) [words, count] = [words + 1, null];
    else if (words === 0) answer.command += String.fromCharCode(bytes[at]);
    else if (digit >= 0 && digit <= 9) count = (count ?? 0) * 10 + digit;
  }
  answer.rowCount = count;
}
