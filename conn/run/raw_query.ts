// From the arguments of `select`, `execute` and their like to a checked query.
import { describe } from "../base/arguments.ts";
import { checkInLists } from "../sql/in_lists.ts";
import type { Query, Statement } from "../sql/statement.ts";
import { cachedStatement } from "../sql/statement.ts";
import {
  asTemplate,
  type Fragment,
  isFragment,
  renderFragment,
} from "../sql/tag.ts";
import type { Syntax } from "../sql/tokens.ts";
import type { Call } from "./call.ts";

/** The statement of each template that has run, for the syntax that it last ran with. */
const templates = new WeakMap<
  object,
  { syntax: Syntax; statement: Statement }
>();

/** What errors call the first parameters. */
const LABELS = Array.from({ length: 32 }, (_, i) => `parameter $${i + 1}`);

/** The options among the arguments: third after a text, second after a fragment. */
export function optionsIn(args: readonly unknown[]): unknown {
  const isSecond = isFragment(args[0]) && !Array.isArray(args[1]);
  return args[2] ?? (isSecond ? args[1] : undefined);
}

/** Checks the text or fragment and the values, and encodes the values. */
export function rawQuery(
  call: Call,
  args: readonly unknown[],
): Query {
  const query = args[0];
  const given = args[1];
  const { dialect, dialect: { syntax }, conversion } = call;
  let values = given ?? [];
  let statement: Statement;
  if (isFragment(query)) {
    if (Array.isArray(given) && given.length > 0) {
      throw new TypeError(
        "Cannot add values to an sql`…` fragment: interpolate them, and pass the options second",
      );
    }
    ({ statement, values } = fragmentQuery(query, syntax));
  } else if (typeof query === "string") {
    const hasValues = Array.isArray(values) && values.length > 0;
    statement = cachedStatement(query, syntax, hasValues);
  } else {
    const what = describe(query);
    throw new TypeError(
      `Cannot run ${what} as a query: pass a string or an sql\`…\` fragment`,
    );
  }
  if (!Array.isArray(values)) {
    const what = describe(values);
    throw new TypeError(
      `Cannot bind ${what}: pass the values as an array, and the options after them`,
    );
  }
  if (values.length !== statement.valueCount) {
    const hint = syntax.hasQuestionOperator && statement.sql.includes("?")
      ? ". If a ? is an operator, write the placeholders as $1, $2, …"
      : "";
    throw new TypeError(
      `Cannot run the query: it takes ${statement.valueCount} value(s) and got ${values.length}${hint}`,
    );
  }
  if (typeof query === "string" && values.some(Array.isArray)) {
    checkInLists(statement.text, syntax, (number) => values[number - 1]);
  }
  if (statement.controlsTransaction) {
    checkTransactionControl(statement, call.transaction !== undefined);
  }
  const encoded = new Array(values.length);
  for (let i = 0; i < encoded.length; i++) {
    const label = LABELS[i] ?? `parameter $${i + 1}`;
    encoded[i] = dialect.encodeRaw(values[i], label, conversion);
  }
  return { statement, values: encoded };
}

/** The statement of a fragment, and its values before they are encoded. */
function fragmentQuery(fragment: Fragment, syntax: Syntax): Query {
  const template = asTemplate(fragment);
  const known = template && templates.get(template.texts);
  if (
    known?.syntax === syntax &&
    known.statement.valueCount === template!.items.length
  ) {
    return { statement: known.statement, values: template!.items };
  }
  const values: unknown[] = [];
  const text = renderFragment(fragment, syntax, (value) => values.push(value));
  const statement = cachedStatement(text, syntax);
  statement.checkInterpolated(values.length);
  // JavaScript freezes a real template. One that a program has made may change.
  if (template && Object.isFrozen(template.texts)) {
    templates.set(template.texts, { syntax, statement });
  }
  return { statement, values };
}

/**
 * Sessions are shared, so a transaction left open by one call would swallow the
 * writes of others, and one ended by hand would commit half a callback.
 */
export function checkTransactionControl(
  statement: Statement,
  inTransaction: boolean,
): void {
  const refuse = (what: string): never => {
    throw new TypeError(
      `Cannot run ${what} as a query. Use transaction(fn), and nest it for a savepoint`,
    );
  };
  let isOpen = inTransaction;
  for (const { firstWords: words, verb } of statement.parts) {
    if (/^(?:COMMIT|ROLLBACK) PREPARED\b/.test(words)) continue;
    if (/^(?:SAVEPOINT|RELEASE|ROLLBACK (?:\w+ )?TO)\b/.test(words)) {
      if (!isOpen) refuse(`${verb} outside a transaction`);
    } else if (/^(?:BEGIN|START)\b/.test(words)) {
      if (isOpen) refuse(`${verb} inside a transaction`);
      isOpen = true;
    } else if (
      /^(?:COMMIT|END|ROLLBACK|ABORT|PREPARE TRANSACTION)\b/.test(words)
    ) {
      if (inTransaction || !isOpen) refuse(verb);
      isOpen = /(?<!NO) CHAIN$/.test(words);
    }
  }
  if (isOpen && !inTransaction) refuse("a BEGIN without its COMMIT");
}
