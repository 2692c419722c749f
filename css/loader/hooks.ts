import Module from "node:module";
import { join } from "node:path";
import { MessageChannel, type MessagePort } from "node:worker_threads";

const STYLE_SHEET = /^file:[^?#]*\.css([?#]|$)/i;

/**
 * Node 20 runs hooks on another thread. This hook asks the main thread for each
 * source, so it imports nothing and works wherever the package is installed or
 * bundled, as ESM or CommonJS.
 */
const RELAY = `
let main;
export function initialize(port) { main = port; }
export async function load(url, context, next) {
  if (!${STYLE_SHEET}.test(url) || context.importAttributes?.type) {
    return next(url, context);
  }
  const { port1, port2 } = new MessageChannel();
  main.postMessage({ url, reply: port2 }, [port2]);
  const { source, error, place } =
    await new Promise((resolve) => port1.once("message", resolve));
  port1.close();
  if (error) throw Object.assign(error, place);
  return { format: "module", source, shortCircuit: true };
}`;

/** Has `import` of a .css file run the module that `sourceOf` writes. */
export function hookImports(sourceOf: (url: string) => string): void {
  if (!Module.registerHooks) return relayImports(sourceOf);
  Module.registerHooks({
    load: (url, context, next) =>
      STYLE_SHEET.test(url) && !context.importAttributes?.type
        ? { format: "module", source: sourceOf(url), shortCircuit: true }
        : next(url, context),
  });
}

function relayImports(sourceOf: (url: string) => string): void {
  const { port1, port2 } = new MessageChannel();
  port1.on("message", ({ url, reply }: { url: string; reply: MessagePort }) => {
    try {
      reply.postMessage({ source: sourceOf(url) });
    } catch (error) {
      // An error crosses threads without its own properties.
      reply.postMessage({ error, place: { ...error as object } });
    }
  });
  port1.unref();
  Module.register(`data:text/javascript,${encodeURIComponent(RELAY)}`, {
    data: port2,
    transferList: [port2],
  });
}

/** Has `require` of a .css file give what `exportsOf` does. */
export function hookRequire(
  folder: string,
  exportsOf: (file: string) => unknown,
): void {
  const { extensions } = Module.createRequire(join(folder, "index.js"));
  extensions[".css"] = (module, file) => {
    module.exports = exportsOf(file);
  };
}
