import type { Sheet } from "./sheet.ts";

/** The CSS of `sheets`, with each file once and after its dependencies. */
export function joinSheets(sheets: Iterable<Sheet>): string {
  const ordered = new Set<Sheet>();
  function add(sheet: Sheet): void {
    if (ordered.has(sheet)) return;
    sheet.dependencies.forEach(add);
    ordered.add(sheet);
  }
  for (const sheet of sheets) add(sheet);
  const heads = new Set([...ordered].flatMap((sheet) => sheet.head));
  const bodies = [...ordered].map((sheet) => sheet.body).filter(Boolean);
  return [...heads, ...bodies].map((part) => `${part}\n`).join("");
}
