import Module from "node:module";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { watchedSource, WATCHER_QUERY } from "./watched_files.ts";

const CSS_URL = new RegExp(
  `^file:[^?#]*(?:\\.css(?:[?#]|$)|${WATCHER_QUERY.source})`,
  "i",
);

/**
 * The hook module for Node 20, which lacks `registerHooks` and runs hooks on
 * another thread. It asks the main thread for each source, so it imports nothing
 * and works wherever the package is installed or bundled, as ESM or CommonJS.
 */
const THREAD_HOOK = `
let main;
export function initialize(port) { main = port; }
export async function load(url, context, next) {
  if (!${CSS_URL}.test(url) || context.importAttributes?.type) {
    return next(url, context);
  }
  const { port1, port2 } = new MessageChannel();
  main.postMessage({ url, reply: port2 }, [port2]);
  const { source, error, fields } =
    await new Promise((resolve) => port1.once("message", resolve));
  port1.close();
  if (error) throw Object.assign(error, fields);
  return { format: "module", source, shortCircuit: true };
}`;

/** Makes `import` of a .css file run the JavaScript that `sourceOfSheet` gives. */
export function hookImports(sourceOfSheet: (url: string) => string): void {
  const sourceOf = (url: string) => watchedSource(url, sourceOfSheet);
  if (Module.registerHooks) {
    return void Module.registerHooks({
      load: (url, context, next) =>
        CSS_URL.test(url) && !context.importAttributes?.type
          ? { format: "module", source: sourceOf(url), shortCircuit: true }
          : next(url, context),
    });
  }
  const { port1, port2 } = new MessageChannel();
  port1.on("message", ({ url, reply }: { url: string; reply: MessagePort }) => {
    try {
      reply.postMessage({ source: sourceOf(url) });
    } catch (error) {
      // postMessage drops an error's own properties, such as `line`.
      reply.postMessage({ error, fields: { ...error as object } });
    }
  });
  port1.unref();
  const hookUrl = `data:text/javascript,${encodeURIComponent(THREAD_HOOK)}`;
  Module.register(hookUrl, { data: port2, transferList: [port2] });
}
