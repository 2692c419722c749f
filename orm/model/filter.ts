// Checking a filter, so that none of its conditions is lost on the way to SQL.
import type { Fragment, Row } from "../../conn/internal.ts";
import {
  describe,
  isEmptyAnd,
  isFragment,
  isPlainObject,
  listNames,
  NOT_A_VALUE,
  snapshot,
} from "../../conn/internal.ts";
import type { Field } from "./plan.ts";
import { TableCall } from "./table_ref.ts";

/** The key of the conditions that do not fit into a filter's own properties. */
export const MORE: unique symbol = Symbol("more conditions");

/**
 * A checked filter. It is always one object, so that a trigger which spreads it, or
 * adds a key to it, keeps every condition. `MORE` has the fragments, and any second
 * condition on a column.
 */
export type Conditions = Row & {
  readonly [MORE]?: readonly (Fragment | Row)[];
};

/** What a filter is for, as it reads in a message. */
export type FilterAction = "read" | "update" | "delete from";

/** Checks the form of a filter. Only a read may go without one. */
export function toConditions(
  filter: unknown,
  action: FilterAction,
  table: string,
): Conditions {
  if (isPlainObject(filter) && !Object.getOwnPropertySymbols(filter).length) {
    return filter;
  }
  const isAbsent = filter === undefined || filter === null ||
    (Array.isArray(filter) && filter.length === 0);
  if (isAbsent && action === "read") return {};
  const isEmpty = Array.isArray(filter)
    ? filter.every(isEmptyAnd)
    : isEmptyAnd(filter);
  if (!isAbsent && action !== "read" && isEmpty) {
    throw new TypeError(
      `Cannot ${action} "${table}": the filter is an sql.and() without any condition. Pass {} for every row`,
    );
  }
  if (isAbsent || !Array.isArray(filter)) {
    return checkPart(filter, action, table);
  }
  const own = new Map<string, unknown>();
  const more: (Fragment | Row)[] = [];
  for (const it of filter) {
    const part = checkPart(it, action, table);
    more.push(...part[MORE] ?? []);
    for (const [name, value] of Object.entries(part)) {
      if (own.has(name)) more.push(snapshot({ [name]: value }));
      else own.set(name, value);
    }
  }
  return { ...Object.fromEntries(own), ...more.length > 0 && { [MORE]: more } };
}

function checkPart(
  part: unknown,
  action: FilterAction,
  table: string,
): Conditions {
  // A later `snapshot` of the filter does not reach what is under a symbol.
  if (isFragment(part)) {
    return isEmptyAnd(part) ? {} : { [MORE]: [snapshot(part)] };
  }
  const isPlain = isPlainObject(part);
  if (isPlain && NOT_A_VALUE in part) {
    throw new TypeError(
      `Cannot ${action} "${table}": an sql\`…\` fragment was spread into the filter, which loses it. Pass a list of filters, as in [{ org: 1 }, sql\`n < 5\`]`,
    );
  }
  // Other libraries' operators are symbols, and would look like no condition.
  const symbols = isPlain ? Object.getOwnPropertySymbols(part) : [];
  if (isPlain && symbols.every((it) => it === MORE)) return part;
  const given = isPlain ? "an object with symbol keys" : describe(part);
  throw new TypeError(
    `Cannot ${action} "${table}": the filter is ${given}. Pass an object such as { id: 1 }, an sql\`…\` fragment, or {} for every row`,
  );
}

/**
 * The columns that a filter names, with their values. Keys that are no columns go
 * into `unknown`. Throws if the filter would match more than was meant.
 */
export function filterEntries(
  on: TableCall,
  filter: Conditions,
  action: FilterAction,
  unknown: string[] = [],
): [Field, unknown][] {
  const { byName, table } = on.plan;
  const entries: [Field, unknown][] = [];
  const more = filter[MORE] ?? [];
  for (const part of [filter, ...more]) {
    for (const [name, it] of isFragment(part) ? [] : Object.entries(part)) {
      if (Array.isArray(it) ? it.includes(undefined) : it === undefined) {
        throw new TypeError(
          `Cannot ${action} "${table.name}": "${name}" is undefined in the filter. Leave it out to match any value, or pass null to match NULL`,
        );
      }
      const field = byName.get(name);
      if (field) entries.push([field, it]);
      else unknown.push(name);
    }
  }
  if (unknown.length === 0) return entries;
  on.checkUnknownKeys(unknown, "the filter");
  const hasConditions = entries.length > 0 || more.some(isFragment);
  if (hasConditions || action === "read") return entries;
  const [names, verb] = [listNames(unknown), action.split(" ")[0]];
  throw new TypeError(
    `Cannot ${action} "${table.name}": no key of the filter is a column (${names}). Pass {} to ${verb} every row`,
  );
}

/**
 * Checks a write's filter before a trigger sees it. A condition that the trigger
 * adds must not hide that the caller's own were all discarded.
 */
export function checkBeforeTrigger(
  { call, plan, skipsReread }: TableCall,
  filter: Conditions,
  action: FilterAction,
): void {
  // Never strict: the trigger may yet take out a key that was meant for it.
  filterEntries(new TableCall(call, plan, false, skipsReread), filter, action);
}
