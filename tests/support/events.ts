import { subscribe, unsubscribe } from "node:diagnostics_channel";

const NAMES = [
  "query:start",
  "query:end",
  "transaction:start",
  "transaction:end",
];

/** Gives the `[name, event]` pairs that are published while `fn` runs. */
export async function recordEvents(fn) {
  const heard = [];
  const listener = (event, name) =>
    heard.push([name.replace("mortise:", ""), event]);
  for (const name of NAMES) subscribe(`mortise:${name}`, listener);
  try {
    await fn();
  } finally {
    for (const name of NAMES) unsubscribe(`mortise:${name}`, listener);
  }
  return heard;
}
