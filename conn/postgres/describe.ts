// Asking the server for the types of a statement, and holding it to them.
// @ts-types="@types/pg"
import type { Connection, FieldDef } from "pg";
import { replaceSpans, split } from "../sql/split.ts";
import type { Statement } from "../sql/statement.ts";
import type { Channel, WaitLimits } from "./channel.ts";
import { needsParameterType } from "./encode.ts";
import { POSTGRES_SYNTAX } from "./syntax.ts";

/** The OIDs of the types of a statement's parameters and result columns. */
interface Description {
  parameters: number[];
  columns: FieldDef[];
}

/** `pg` reads the number of described parameters as a signed 16-bit integer. */
const MOST_DESCRIBED = 2 ** 15 - 1;
/** Types and functions from this OID on were made by users or extensions. */
export const FIRST_USER_OID = 16384;

/** Asks for the types of `statement`, running nothing. */
export async function describe(
  channel: Channel,
  { text, valueCount }: Statement,
  limits: WaitLimits,
): Promise<Description> {
  if (valueCount <= MOST_DESCRIBED) return describeText(channel, text, limits);
  // Some parameters at a time. A NULL, which has no type either, stands for others.
  const [{ parameters: spans }] = split(text, POSTGRES_SYNTAX);
  const whole: Description = { parameters: [], columns: [] };
  for (let skipped = 0; skipped < valueCount; skipped += MOST_DESCRIBED) {
    const some = replaceSpans(text, spans, (old) => {
      const number = Number(old.slice(1)) - skipped;
      if (old === "?") return old;
      return number >= 1 && number <= MOST_DESCRIBED ? `$${number}` : "(NULL)";
    });
    const { parameters, columns } = await describeText(channel, some, limits);
    whole.parameters = whole.parameters.concat(parameters);
    whole.columns = columns;
  }
  return whole;
}

/** `pg` has no call for this, so it gets an object that sends the messages itself. */
function describeText(
  channel: Channel,
  text: string,
  limits: WaitLimits,
): Promise<Description> {
  const { client } = channel;
  return channel.request((done) => {
    const found: Description = { parameters: [], columns: [] };
    const listener = (message: { dataTypeIDs: number[] }): void => {
      found.parameters = message.dataTypeIDs;
    };
    const end = (error?: Error): void => {
      client.connection.off("parameterDescription", listener);
      request.callback(error);
    };
    const request = {
      submit(connection: Connection): void {
        connection.on("parameterDescription", listener);
        connection.parse({ name: "", text, types: [] }, true);
        connection.describe({ type: "S", name: "" }, true);
        connection.sync();
      },
      handleRowDescription({ fields }: { fields: FieldDef[] }): void {
        found.columns = fields;
      },
      handleError: end,
      handleReadyForQuery: (): void => end(),
      // `pg` wraps this one to clear its `query_timeout`.
      callback: (error?: Error): void => done(error, found),
    };
    client.query(request);
  }, limits);
}

/**
 * The types to tell the server that `values` were encoded for. If a column has
 * changed since, the server then refuses or converts the value, where it would have
 * read the text of an empty array as a JSON object.
 */
export function declaredTypes(
  values: readonly unknown[],
  types: readonly number[],
): number[] {
  // 0 leaves it to the server. Another search path may mean another user's type.
  return types.map((type, index) =>
    type < FIRST_USER_OID && needsParameterType(values[index]) ? type : 0
  );
}
