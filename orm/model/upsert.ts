// `upsert`: updating the row that has some unique values, or else inserting it.
import type { Awaitable, Call, Row } from "../../conn/internal.ts";
import {
  atomically,
  isKind,
  snapshot,
  then,
  transact,
} from "../../conn/internal.ts";
import { encodeData, toData } from "./data.ts";
import {
  checkKeyNotNull,
  insertData,
  insertWithTriggers,
  writtenRow,
} from "./insert.ts";
import { columnList, type Field } from "./plan.ts";
import { outputFor, resultOf, type Written } from "./returning.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";
import { updateWithTriggers } from "./update.ts";
import { Target } from "./upsert_target.ts";
import { StatementBuilder } from "./statement_builder.ts";
import {
  passAfterRead,
  toWriteRequest,
  type WriteRequest,
} from "./write_request.ts";

/** What all rows of an upsert have in common. */
export interface Upsert {
  readonly model: ModelSettings;
  readonly request: WriteRequest;
  /** The option `on`, not yet checked. */
  readonly targetNames: unknown;
  /** Whether a trigger of the model must know if a row is inserted or updated. */
  readonly hasTriggers: boolean;
}

export function upsert(
  call: Call,
  model: ModelSettings,
  given: unknown,
  options: unknown,
): Promise<unknown> {
  const data = snapshot(toData(given, "upsert into", model.name));
  return upsertData(call, toUpsert(model, options), data);
}

export function toUpsert(model: ModelSettings, options: unknown): Upsert {
  const request = toWriteRequest(model, options, "upsert into");
  const { onInsert, onUpdate } = model.triggers;
  return {
    model,
    request,
    targetNames: snapshot((options as Row | undefined)?.on),
    hasTriggers: onInsert || onUpdate || !!request.needsAfterRead,
  };
}

/** Upserts one row, from a copy of the caller's data. */
export async function upsertData(
  call: Call,
  upsert: Upsert,
  data: Row,
): Promise<unknown> {
  const { model, request, hasTriggers } = upsert;
  // `table.run` may repeat its callback, and a trigger must run only once. So the
  // callback gives a function that finishes the upsert.
  const finish = await model.table.run(call, null, (on) => {
    const target = new Target(on, upsert.targetNames);
    const way = target.wayFor(data);
    if (way === "insert") return () => insertData(call, model, data, request);
    const hasOnConflict = way !== "look up" && !hasTriggers;
    if (hasOnConflict && way === "on conflict") {
      return then(withOnConflict(on, upsert, data, target), (it) => () => it);
    }
    // Bad data is refused before any statement runs, as it is without a look-up.
    if (hasOnConflict) encodeData(on, data, false);
    const add = (it: Call): Awaitable<unknown> =>
      hasOnConflict
        ? withOnConflict(on.withCall(it), upsert, data, target)
        : insertWithTriggers(it, model, snapshot(data), request);
    const { filter, changes } = asUpdate(on, model, data, target);
    return () =>
      atomically(call, (it) => withLookUp(it, upsert, filter, changes, add));
  });
  return await finish();
}

/** The upsert as one statement. */
function withOnConflict(
  on: TableCall,
  { model, request }: Upsert,
  data: Row,
  target: Target,
): Awaitable<unknown> {
  const output = outputFor(on, request.returning);
  const row = encodeData(on, model.dates.addTo(on, data, "created_at"), true);
  checkKeyNotNull(on, row);
  const { fields } = row.shape;
  const builder = new StatementBuilder(on);
  const sql = builder.insert(row) +
    onConflict(on, model, builder, fields, target) +
    output.clause("INSERT", fields);
  return then(
    on.write(builder.build(sql)),
    (result) => resultOf(writtenRow(on, result, output)),
  );
}

/** The clause that makes an INSERT of `fields` update the row that is there. */
export function onConflict(
  on: TableCall,
  model: ModelSettings,
  builder: StatementBuilder,
  fields: readonly Field[],
  target: Target,
): string {
  const excluded = (field: Field): string => `excluded.${field.column.quoted}`;
  const [first] = target.fields;
  // RETURNING gives the row only if something is set.
  const set = assignments(on, model, builder, fields, target, excluded) ||
    `${first.column.quoted} = ${excluded(first)}`;
  return ` ON CONFLICT (${columnList(target.fields)}) DO UPDATE SET ${set}`;
}

/** What an existing row gets of `fields`, for after SET. May be empty. */
export function assignments(
  on: TableCall,
  { dates }: ModelSettings,
  builder: StatementBuilder,
  fields: readonly Field[],
  target: Target,
  valueOf: (field: Field) => string,
): string {
  const created = dates.field(on, "created_at");
  const updated = dates.field(on, "last_update_at");
  const all = fields
    .filter((it) => !target.keeps(it) && it !== created && it !== updated)
    .map((field) => `${field.column.quoted} = ${valueOf(field)}`);
  if (updated) {
    const now = { [updated.name]: dates.now(updated) ?? null };
    const [value] = encodeData(on, now, false).values;
    all.push(`${updated.column.quoted} = ${builder.value(updated, value)}`);
  }
  return all.join(", ");
}

/** The arguments of the update that the upsert is if its row exists. */
function asUpdate(
  on: TableCall,
  { dates }: ModelSettings,
  data: Row,
  target: Target,
): { filter: Row; changes: Row } {
  const created = dates.field(on, "created_at");
  // An array is one value here, and not a list of them.
  const filter = target.fields.map(({ name }) =>
    [name, Array.isArray(data[name]) ? [data[name]] : data[name]] as const
  );
  const changes = Object.entries(data).filter(([name]) => {
    const field = on.plan.byName.get(name);
    return !field || !target.keeps(field) && field !== created;
  });
  return {
    filter: Object.fromEntries(filter),
    changes: Object.fromEntries(changes),
  };
}

/** The upsert as a look-up and then an insert or an update, with its triggers. */
async function withLookUp(
  call: Call,
  { model, request }: Upsert,
  filter: Row,
  changes: Row,
  insertNew: (call: Call) => Awaitable<unknown>,
): Promise<unknown> {
  const lookUp = (): Awaitable<Written | undefined> =>
    model.table.run(call, null, (on) => lockRow(on, filter, request));
  let found = await lookUp();
  if (!found) {
    try {
      // In a savepoint, so that a unique violation does not fail the transaction.
      return await transact(call, insertNew);
    } catch (error) {
      // Another session may have inserted the row since the look-up.
      if (isKind(error, "unique")) found = await lookUp();
      if (!found) throw error;
    }
  }
  const { count, result } = await updateWithTriggers(
    call,
    model,
    [changes, filter],
    request,
    true,
  );
  if (count === 0) return undefined;
  if (!found.row) return found.key;
  return count === undefined
    ? (await passAfterRead(call, model, request, [found.row]))[0]
    : (result as Row[])[0];
}

/** Finds the row that has these values, and locks it. */
async function lockRow(
  on: TableCall,
  filter: Row,
  request: WriteRequest,
): Promise<Written | undefined> {
  const { call, plan: { table, dialect } } = on;
  const output = outputFor(on, request.returning);
  // A view that needs triggers to be written is one whose rows cannot be locked.
  const canLock = !call.transaction?.mode.readOnly &&
    !(table.isView && table.hasTriggers);
  const builder = new StatementBuilder(on);
  const { rows } = await call.run(builder.build(
    `SELECT ${output.sql || "1"} FROM ${table.quoted}` +
      `${builder.where(filter, "update")} LIMIT 1` +
      (canLock ? dialect.lockClause(false) : ""),
  ));
  return rows[0] && output.written(rows[0]);
}
