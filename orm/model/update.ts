// `update`: setting columns in the rows that a filter matches.
import type { Awaitable, Call, Result, Row } from "../../conn/internal.ts";
import { atomically, snapshot, sql, then } from "../../conn/internal.ts";
import { countRows } from "./count.ts";
import {
  encodeData,
  type EncodedRow,
  refuseNull,
  type RowShape,
  toData,
} from "./data.ts";
import type { Conditions } from "./filter.ts";
import { checkBeforeTrigger, MORE, toConditions } from "./filter.ts";
import type { Field, TablePlan } from "./plan.ts";
import { type Changed, countOf, type Output, outputFor } from "./returning.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";
import { StatementBuilder } from "./statement_builder.ts";
import {
  passAfterRead,
  toWriteRequest,
  type WriteRequest,
} from "./write_request.ts";

const { hasOwnProperty } = Object.prototype;

type Update = readonly [data: Row, filter: Conditions];

export function update(
  call: Call,
  model: ModelSettings,
  args: readonly unknown[],
  options: unknown,
): Awaitable<Changed> {
  const { table, dates, triggers, name } = model;
  const data = toData(args[0], "update", name);
  const request = toWriteRequest(model, options, "update");
  const input: Update = [data, toConditions(args[1], "update", name)];
  if (triggers.onUpdate || request.needsAfterRead) {
    const kept = snapshot(input);
    return atomically(
      call,
      (it) => updateWithTriggers(it, model, kept, request),
    )
      .then(({ result }) => result);
  }
  const changed = table.run(call, input, (on, kept) => {
    const dated = dates.addTo(on, kept[0], "last_update_at");
    return updateRows(on, dated, kept[1], request);
  });
  if (typeof changed === "number") return changed;
  return then(changed, (it) => {
    if (it === undefined) warnNothingToSet(call, name);
    return it ?? (request.returning ? [] : 0);
  });
}

/**
 * Runs in a transaction, with copies of the caller's arguments. `count` is
 * `undefined` with nothing to set, and 0 if a trigger refused. `result` is what the
 * caller gets after the triggers.
 */
export async function updateWithTriggers(
  call: Call,
  model: ModelSettings,
  [data, filter]: Update,
  request: WriteRequest,
  mayBeEmpty = false,
): Promise<{ count: number | undefined; result: Changed }> {
  const { table, dates, triggers, name } = model;
  const none = request.returning ? [] : 0;
  const dated = await table.run(call, null, (on) => {
    checkBeforeTrigger(on, filter, "update");
    return dates.addTo(on, data, "last_update_at");
  });
  const asked = [dated, filter, snapshot(request.options)];
  const args = await triggers.before("beforeUpdate", call, asked);
  if (!args) return { count: 0, result: none };
  const input: Update = [
    toData(args[0], "update", name),
    toConditions(args[1], "update", name),
  ];
  const changed = await table
    .run(call, input, (on, it) => updateRows(on, ...it, request));
  if (changed === undefined && !mayBeEmpty) warnNothingToSet(call, name);
  const count = changed === undefined ? undefined : countOf(changed);
  const result = await triggers.after("afterUpdate", call, count ?? 0, args);
  if (!request.returning) return { count, result };
  const rows = Array.isArray(changed)
    ? await passAfterRead(call, model, request, changed, input[1])
    : [];
  return { count, result: rows };
}

function warnNothingToSet(call: Call, table: string): void {
  call.log.warn(`Updated nothing in "${table}": the data has no column to set`);
}

/** Updates rows, or gives `undefined` with nothing to set. No trigger runs. */
export function updateRows(
  on: TableCall,
  data: Row,
  filter: Conditions,
  request: WriteRequest,
): Awaitable<Changed | undefined> {
  const output = request.returning && outputFor(on, request.returning);
  const row = encodeData(on, data, false);
  const usual = output ? undefined : usualUpdate(on, row, data, filter);
  if (!usual?.update) {
    return buildAndRun(
      on,
      [data, filter],
      request,
      row,
      output ?? outputFor(on),
      usual,
    );
  }
  const query = { statement: usual.update, values: row.values };
  const result = on.write(query);
  return result instanceof Promise ? result.then(toCount) : result.count;
}

function toCount({ count }: Result): number {
  return count;
}

/**
 * The shape of the filter, if the statement depends on nothing but the columns that
 * are named: it sets each to a value, and compares each of the filter with one.
 */
function usualUpdate(
  on: TableCall,
  row: EncodedRow,
  data: Row,
  filter: Conditions,
): RowShape | undefined {
  if (row.hasExpressions || filter[MORE]) return undefined;
  const { plan } = on;
  const { fields } = row.shape;
  for (let i = 0; i < fields.length; i++) {
    const field = fields[i];
    const { column } = field;
    const isSpecial = column.isGenerated || column.advanceSequence ||
      row.values[i] === null && refusesNull(plan, field) ||
      hasForms(field) && mayDifferInForm(field, data[field.name]);
    if (isSpecial) return undefined;
  }
  let shape = row.shape.filters;
  for (const name in filter) {
    if (!hasOwnProperty.call(filter, name)) continue;
    const field = shape.fieldNamed(name, plan);
    const value = filter[name];
    const isOne = value !== undefined && value !== null &&
      !Array.isArray(value);
    if (!field || field.spellings || !isOne) return undefined;
    shape = shape.with(field);
    row.values.push(on.encodeKnown(field, value));
  }
  return shape;
}

/** Whether `field` is of a key, into which SQLite would let NULL. */
function refusesNull({ table, key }: TablePlan, field: Field): boolean {
  return field.column.needsNullCheck || (table.keyIsRowid && field === key[0]);
}

/** Writes the statement, and leaves it with the shape `usual` for the next time. */
function buildAndRun(
  on: TableCall,
  [data, filter]: Update,
  request: WriteRequest,
  { shape, values }: EncodedRow,
  output: Output,
  usual: RowShape | undefined,
): Awaitable<Changed | undefined> {
  const { call, plan, plan: { table } } = on;
  const builder = new StatementBuilder(on);
  const fields: Field[] = [];
  const assignments: string[] = [];
  let nullKey: Field | undefined;
  let identity: Field | undefined;
  const hasOwnColumn = shape.fields.some((it) => !it.column.isGenerated);
  shape.fields.forEach((field, i) => {
    const { column, name } = field;
    // A row that was read can be written back with the columns that the database
    // fills. With nothing else in the data, the database refuses them.
    if (column.isGenerated) {
      if (filter[name] === data[name]) return;
      if (hasOwnColumn && !column.isAutoNumbered) return;
      if (hasOwnColumn) identity = field;
    }
    if (values[i] === null && refusesNull(plan, field)) nullKey = field;
    fields.push(field);
    let value = builder.value(field, values[i]);
    if (mayDifferInForm(field, data[name])) {
      let isEqual = builder.condition(field, data[name]);
      if (column.mayFailCast && data[name] !== null) {
        isEqual =
          `CASE WHEN ${column.mayFailCast} THEN false ELSE ${isEqual} END`;
      }
      value = `CASE WHEN ${isEqual} THEN ${column.quoted} ELSE ${value} END`;
    }
    assignments.push(`${column.quoted} = ${value}`);
  });
  const where = builder.where(filter, "update");
  if (fields.length === 0) return undefined;
  const count = (conditions: Conditions): Awaitable<number> =>
    countRows(on.withCall(call.internal()), [conditions, {}]);
  // As on PostgreSQL, it is an error only if the filter matches a row.
  if (nullKey) {
    const none = request.returning ? [] : 0;
    return then(count(filter), (n) => n ? refuseNull(on, nullKey!) : none);
  }
  const changed = fields.filter(({ name }) => filter[name] !== data[name]);
  const run = (): Awaitable<Changed> => {
    const query = builder.build(
      `UPDATE ${table.quoted} SET ${assignments.join(", ")}${where}` +
        output.clause("UPDATE", changed),
    );
    if (usual) usual.update = query.statement;
    return then(on.write(query), (result) => output.changed(result));
  };
  if (!identity) return run();
  // An identity column can be left out only if the rows have that value already.
  const { name, column: { quoted } } = identity;
  const differs = sql`${sql.unsafe(quoted)} IS DISTINCT FROM ${data[name]}`;
  const rest = snapshot([{ ...data, [name]: undefined }, filter] as const);
  return then(
    count(toConditions([filter, differs], "update", table.name)),
    (others) => others > 0 ? run() : updateRows(on, ...rest, request),
  );
}

function hasForms({ column, spellings }: Field): boolean {
  return spellings !== undefined || column.kind === "json";
}

/**
 * Whether a row may hold `value` already in another form, which is to be kept: JSON's
 * null, or a timestamp in another spelling. An object remembers its form itself.
 */
function mayDifferInForm(
  { column, spellings }: Field,
  value: unknown,
): boolean {
  if (column.isArray || column.isUnreadable) return false;
  return column.kind === "json"
    ? value === null || typeof value !== "object"
    : spellings !== undefined && column.kind !== "date" &&
      typeof value === "string";
}
