/**
 * Windows extended paths (`\\?\C:\…`), which are free of the 260-character limit.
 *
 * This is string code only: it gives the same answers on every system and runs in a browser.
 *
 * @example
 * ```ts
 * import { fromExtendedPath, isExtendedPath, toExtendedPath } from "@intact/fs/path";
 * import assert from "node:assert/strict";
 *
 * const extended = toExtendedPath("C:/logs/old/../app.log");
 * assert.equal(extended, String.raw`\\?\C:\logs\app.log`);
 * assert.equal(isExtendedPath(extended), true);
 * assert.equal(fromExtendedPath(extended), String.raw`C:\logs\app.log`);
 * ```
 *
 * @module
 */

export { fromExtendedPath } from "./from_extended.ts";
export { isExtendedPath } from "./is_extended.ts";
export { toExtendedPath, type ToExtendedPathOptions } from "./to_extended.ts";
