// A request of several statements, its steps, and reading the server's answers to it.
import type { Buffer } from "node:buffer";
import type { Row } from "../base/objects.ts";
import { type RowBuilder, rowBuilder } from "../values/rows.ts";
import type { Parser } from "./decode.ts";
import { type Command, toMessages } from "./messages.ts";
import {
  type Field,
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

const NONE: readonly never[] = [];

/** Gives every step the same properties, which V8 reads several times as fast. */
export function toStep(
  { name, text, values = NONE, parameterTypes, types, keys }: Step,
  onDone?: Step["onDone"],
): Step {
  return { name, text, values, parameterTypes, types, keys, onDone };
}

/** The columns that a statement gave last, and how its rows are read. */
interface Shape {
  /** The message that described them. */
  readonly description: Uint8Array;
  readonly fields: Field[];
  readonly read: RowReader;
  readonly knowsTypes: boolean;
}

const [PARSED, BOUND, COLUMNS, NO_COLUMNS, ROW, DONE] = Array.from(
  "12TnDC",
  (it) => it.charCodeAt(0),
);
/** A message starts with its type, and its length in four bytes. */
export const HEADER = 5;

/** Follows the requests of one session, one at a time. */
export class StepReader {
  /** Whether it is known that no pooler is in between. */
  isDirect = false;
  readonly #parsed: Record<string, string>;
  /** By parsers and then by name, since calls of one batch may read in different ways. */
  readonly #shapes = new WeakMap<Parsers, Map<string | undefined, Shape>>();
  /** The running request, and which of its steps the server is at. */
  #steps: readonly Step[] = [];
  #place = 0;
  #answer: Answer | undefined;
  #shape: Shape | undefined;
  #toRow: RowBuilder | undefined;
  readonly #values: unknown[] = [];

  /** `parsed` has the text of each prepared statement of the session, by name. */
  constructor(parsed: Record<string, string>) {
    this.#parsed = parsed;
  }

  mustParse({ name }: Step): boolean {
    return !name || this.#parsed[name] === undefined;
  }

  /**
   * The server refuses to run a prepared statement whose columns have changed. But a
   * pooler may have prepared it anew on another session.
   */
  mustDescribe({ name, types }: Step): boolean {
    return !!types &&
      !(name && this.isDirect && this.#shapes.get(types)?.has(name));
  }

  /** Gives the messages to send. */
  start(steps: readonly Step[]): Uint8Array {
    const messages = toMessages(steps, this);
    this.#steps = steps;
    this.#place = 0;
    return messages;
  }

  end(): void {
    this.#steps = NONE;
    this.#answer = undefined;
    for (let i = 0; i < this.#values.length; i++) this.#values[i] = null;
  }

  /** Whether a message of this type is part of a step's answer. */
  wants(type: number): boolean {
    return this.#place < this.#steps.length &&
      (type === ROW || type === DONE || type === BOUND || type === COLUMNS ||
        type === NO_COLUMNS || type === PARSED);
  }

  /** Takes a message for which {@linkcode wants} holds. */
  take(bytes: Buffer, at: number, end: number): void {
    const type = bytes[at];
    if (type === ROW) return this.#takeRow(bytes, at, end);
    const step = this.#steps[this.#place];
    if (type === PARSED && step.name) {
      this.#parsed[step.name] = step.text;
    } else if (type === BOUND && step.types) {
      this.#toRow = step.keys && builderFor(step.keys);
      const shape = this.#shape = this.#shapes.get(step.types)?.get(step.name);
      this.#answer = {
        command: "",
        rowCount: null,
        rows: [],
        objects: undefined,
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
        const row = this.#toRow(values);
        if (answer.objects) answer.objects.push(row);
        else answer.objects = [row];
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
    if (this.#shape && isAt(this.#shape.description, bytes, at)) return;
    const fields = bytes[at] === COLUMNS ? readFields(bytes, at + HEADER) : [];
    this.#answer!.fields = fields;
    this.#shape = {
      description: new Uint8Array(bytes.subarray(at, end)),
      fields,
      knowsTypes: fields.every((it) => types!.knows?.(it.dataTypeID)),
      read: rowReader(fields.map((it) => types!.getTypeParser(it.dataTypeID))),
    };
    const shapes = this.#shapes.get(types!) ?? new Map();
    this.#shapes.set(types!, shapes.set(name, this.#shape));
  }
}

const builders = new WeakMap<readonly string[], RowBuilder>();

function builderFor(keys: readonly string[]): RowBuilder {
  let builder = builders.get(keys);
  if (!builder) builders.set(keys, builder = rowBuilder(keys));
  return builder;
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
  let at = start;
  for (; at < end && bytes[at] !== 0x20; at++) {
    answer.command += String.fromCharCode(bytes[at]);
  }
  for (; at < end; at++) {
    const digit = bytes[at] - 0x30;
    const isDigit = digit >= 0 && digit <= 9;
    answer.rowCount = isDigit ? (answer.rowCount ?? 0) * 10 + digit : null;
  }
}
