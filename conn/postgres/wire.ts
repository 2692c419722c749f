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
import { int32 } from "./row_reader.ts";
import { HEADER, type Step, StepReader } from "./steps.ts";

/** The parts of `pg`'s Connection that its types lack. */
interface PgConnection {
  readonly stream: Duplex;
  /** The text of each prepared statement of the session, by name. */
  readonly parsedStatements: Record<string, string>;
  /** Has the parser listen to the socket, which is the encrypted one with TLS. */
  attachListeners(socket: Pick<Duplex, "on">): void;
}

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
  readonly reader: StepReader;
  readonly #client: Client;
  readonly #toPg: (messages: Buffer) => void;
  /** The start of a message that is still arriving, and how many bytes it lacks. */
  #pieces: Buffer[] = [];
  #lacking = 0;

  constructor(client: Client, toPg: (messages: Buffer) => void) {
    const { parsedStatements } = client.connection as unknown as PgConnection;
    this.reader = new StepReader(parsedStatements);
    this.#client = client;
    this.#toPg = toPg;
  }

  /** Runs `steps` up to the first that fails, and then calls `done`. */
  submit(steps: readonly Step[], done: (error?: Error) => void): void {
    const end = (error?: Error): void => {
      this.reader.end();
      request.callback(error);
    };
    const messages = this.reader.start(steps);
    const main = steps.find((it) => it.types) ?? steps[0];
    // No class, since a tracer may pass on a copy, which has only own properties.
    const request = {
      // For tracers, which watch `client.query`.
      text: main.text,
      submit: ({ stream }: { stream: Duplex }): void => {
        if (stream.writable) stream.write(messages);
      },
      handleError: end,
      handleReadyForQuery: (): void => end(),
      // `pg` wraps this one to clear its `query_timeout`.
      callback: done,
    };
    this.#client.query(request);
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
      if (this.reader.wants(bytes[at])) {
        if (forPg < at) this.#toPg(bytes.subarray(forPg, at));
        this.reader.take(bytes, at, end);
        forPg = end;
      }
      at = end;
    }
    if (forPg < at) this.#toPg(bytes.subarray(forPg, at));
  }
}
