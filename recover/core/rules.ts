import { optionsObject } from "../../atomic/core/input/arguments.ts";
import { jsonFormat, maxBytesOf } from "../../atomic/core/versions/read_text.ts";
import { callback, flag, oneOf } from "../../runtime/checks.ts";
import type { InspectOptions } from "../options.ts";
import { type Rules, SCHEMES } from "./survey.ts";

/** The command's own option, which judges a file as `readJson` does when it recovers one. */
export const AS_JSON: unique symbol = Symbol("as JSON");

/** The options that say what counts as damage, checked. */
export function rulesOf(given: InspectOptions & { [AS_JSON]?: boolean } | undefined): Rules {
  const { checksum, text, validate, scheme } = optionsObject(given);
  const json = given?.[AS_JSON] === true;
  return {
    checksum: flag("checksum", checksum, false),
    text: flag("text", text, false) || json,
    format: json ? jsonFormat([], maxBytesOf(undefined)) : undefined,
    validate: validate === undefined ? undefined : callback("validate", validate),
    scheme: oneOf("scheme", scheme, SCHEMES),
  };
}
