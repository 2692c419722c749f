// Makes `deno run --watch` and `node --watch` follow the files that a sheet needs.
// They follow only what is imported, and Deno not the imports in a hook's source.
import { pathToFileURL } from "node:url";

/** Ends the URL of a module that exists only for the watcher's sake. */
export const WATCHER_QUERY = /\?mortise-(?:watch|wait-(\d+))$/;
/** How often an error is put off, at most. */
const MOST_WAITS = 200;

/** How many of `tellWatcher`'s imports have not ended yet. */
let importing = 0;
const waitingErrors: unknown[] = [];

/** Imports each of `files` dynamically, as an empty module. */
export function tellWatcher(files: readonly string[]): void {
  files.forEach(async (file) => {
    importing++;
    try {
      // The CommonJS build would turn a plain import() into require().
      const load = new Function("url", "return import(url)");
      await load(`${pathToFileURL(file)}?mortise-watch`);
    } catch {
      // The file is missing, which the error of the sheet that needs it reports.
    }
    importing--;
  });
}

/**
 * The source of the module at `url`, from `sourceOf` if that is a style sheet.
 * An error ends the program, and must not do so before `tellWatcher`'s imports
 * are done, or mending the faulty file would restart nothing. A hook cannot await,
 * so it gives a module that imports one more, and tries the error again there.
 */
export function watchedSource(
  url: string,
  sourceOf: (url: string) => string,
): string {
  const [query, index] = WATCHER_QUERY.exec(url) ?? [];
  if (query && !index) return "";
  try {
    if (index) throw waitingErrors[Number(index)];
    return sourceOf(url);
  } catch (error) {
    if (importing === 0 || waitingErrors.length >= MOST_WAITS) throw error;
    const next = `?mortise-wait-${waitingErrors.push(error) - 1}`;
    return `import ${JSON.stringify(new URL(next, url))};`;
  }
}
