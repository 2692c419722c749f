/**
 * CSS Modules for Deku components, and a renderer that escapes. Safe to bundle
 * for a browser.
 *
 * @module
 */
export { CSSModules, CSSModules as default } from "./css_modules.ts";
export { renderToString } from "./render_to_string.ts";
// Not `export type`, which would stop a program from aliasing the JSX namespace.
export * from "./types.ts";
