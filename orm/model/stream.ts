import {
  type Call,
  type Row,
  snapshot,
  streamBatches,
} from "../../conn/internal.ts";
import { runAfterRead, runBeforeRead, toReadRequest } from "./read.ts";
import { type ReadRequest, selectQuery } from "./select.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";

/** Yields the rows of `stream` in batches. `afterRead` runs once for each batch. */
export async function* streamRows(
  call: Call,
  model: ModelSettings,
  filter: unknown,
  options: unknown,
): AsyncGenerator<Row[], void> {
  const asked = snapshot(toReadRequest(model, filter, options));
  const request = await call.track(runBeforeRead(call, model, asked));
  if (!request) return;
  // The first batch is part of the operation, since a changed table shows there.
  const start = async (on: TableCall, input: ReadRequest) => {
    const query = selectQuery(on, input);
    const batches = streamBatches(call.preferReplica(), query);
    return { ...query.projection, batches, first: await batches.next() };
  };
  const { toRows, batches, first } = await call
    .track(Promise.resolve(model.table.run(call, request, start)));
  try {
    for (let next = first; !next.done; next = await batches.next()) {
      const rows = toRows(next.value);
      if (!model.triggers.onRead) yield rows;
      else if (rows.length > 0 || next === first) {
        yield await call.track(runAfterRead(call, model, rows, request));
      }
    }
  } finally {
    await batches.return();
  }
}
