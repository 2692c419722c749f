import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { skipping } from "./engines.ts";
import { test } from "./harness.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "chrome.exe"];

/** Keeps the browser from calling home. Playwright adds --no-sandbox itself. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function canRun(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
const executablePath = NAMES
  .flatMap((name) => folders.map((folder) => join(folder, name))).find(canRun);
const skip = skipping("chromium", !executablePath && "no Chromium on PATH");

/**
 * Runs `fn` with a Playwright page in a new headless Chromium. An uncaught
 * error in the page rejects.
 */
async function withPage(fn) {
  const { chromium } = await import("npm:playwright-core@1.66.1");
  const browser = await chromium.launch({ executablePath, args: FLAGS });
  try {
    const page = await browser.newPage();
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    const result = await fn(page);
    if (errors.length > 0) throw errors[0];
    return result;
  } finally {
    await browser.close();
  }
}

/** Registers a test that is given a page, or a skip if there is no Chromium. */
export function inBrowser(title, fn, options = {}) {
  test(`[chromium] ${title}`, () => withPage(fn), {
    skip: skip || options.skip,
  });
}
