// Runs a program of random_programs.ts, and notes all that can be seen of it.
import { DatabaseError } from "../../mod.ts";
import { collect, latch } from "../support/waiting.ts";

const audit = async (conn, result) => {
  await conn.getModel("audit").insert({ n: result ?? 0 });
  if (result === 5) throw new Error("Refused by the trigger");
};
const TRIGGERS = {
  beforeInsert: (_, row, options) => [row, options, row.small !== -1],
  afterInsert: audit,
  afterUpdate: audit,
  afterDelete: audit,
};

/** The methods and the options with which some call has succeeded. */
export const succeeded = new Set();

async function perform(conn, model, step, context) {
  const result = await callMethod(conn, model, step, context);
  const options = Object.entries(step.args.flat().at(-1) ?? {});
  succeeded.add(step.method);
  for (const [name, value] of options) if (value) succeeded.add(name);
  return result;
}

export function failure(error) {
  return { failed: error instanceof DatabaseError ? error.kind : `${error}` };
}

/** PostgreSQL, whose sessions keep no order, shows what the calls do one by one. */
async function callTogether(conn, steps, context) {
  const results = [];
  for (const step of steps) {
    results.push(
      callMethod(conn, conn.getModel("item"), step, context).catch(failure),
    );
    if (conn.dialect === "postgres") await results.at(-1);
  }
  return await Promise.all(results);
}

async function callMethod(conn, model, { method, args }, context) {
  const { withId, outcomes } = context;
  const [first, ...rest] = args;
  switch (method) {
    case "together":
      return await callTogether(conn, first, context);
    case "finds":
      return await Promise.all(first.map((id) => model.find(id)));
    case "stream":
      return await collect(model.stream(...args));
    case "execute":
      return (await conn.execute(...first)).sort((a, b) => a.id - b.id);
    case "notify":
      return await conn.notify("news", first);
    case "afterCommit":
      return conn.afterCommit(() => outcomes.push({ committed: first }));
    case "insertMany":
    case "upsertMany":
      return await model[method](first.map(withId), ...rest);
    case "insert":
    case "upsert":
      return await model[method](withId(first), ...rest);
    default:
      return await model[method](...args);
  }
}

/**
 * Gives a function that runs steps on empty tables. That gives each outcome, and
 * then the rows and the notifications.
 */
export async function runnerOn(conn) {
  const heard = [];
  let end;
  await conn.listen("news", (text) => text ? heard.push(text) : end.open());
  return async (steps) => {
    const results = await run(conn, steps);
    end = latch();
    await conn.notify("news");
    await end.opened;
    return { ...results, heard: heard.splice(0) };
  };
}

async function run(conn, steps) {
  await conn.execute("DELETE FROM item; DELETE FROM audit");
  const models = [{}, { triggers: TRIGGERS }].map((it) =>
    conn.getModel("item", it)
  );
  // A call that must first read its table would be overtaken.
  await models[0].count();
  const outcomes = [];
  // Automatic ids may differ, so rows get theirs here.
  let lastId = 0;
  const withId = (row) => {
    lastId = Math.max(lastId, row.id ?? lastId + 1);
    return { id: lastId, ...row };
  };
  const block = async (steps, catches) => {
    for (const step of steps) {
      try {
        outcomes.push(
          await (step.method
            ? perform(conn, models[Number(step.triggers)], step, {
              withId,
              outcomes,
            })
            : conn.transaction(async () => {
              await block(step.steps, step.catches);
              if (step.throws) throw new Error("Thrown by the callback");
            }, { readOnly: step.readOnly })),
        );
      } catch (error) {
        outcomes.push(failure(error));
        if (!catches) throw error;
      }
    }
  };
  await block(steps, true);
  return {
    outcomes,
    items: await models[0].read({}, { sortby: "id" }),
    audit: await conn.getModel("audit").read({}, { sortby: "n" }),
  };
}
