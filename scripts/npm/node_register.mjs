// Given to Node's --import, with the query that node_hooks.mjs reads.
import Module from "node:module";

const hooks = new URL("node_hooks.mjs", import.meta.url);
hooks.search = new URL(import.meta.url).search;

if (Module.registerHooks) Module.registerHooks({ ...await import(hooks.href) });
else Module.register(hooks);
