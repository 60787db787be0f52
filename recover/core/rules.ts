import { optionsObject } from "../../atomic/core/input/arguments.ts";
import { callback, flag, oneOf } from "../../runtime/checks.ts";
import type { InspectOptions } from "../options.ts";
import { type Rules, SCHEMES } from "./survey.ts";

/** The options that say what counts as damage, checked. */
export function rulesOf(given: InspectOptions | undefined): Rules {
  const { checksum, text, validate, scheme } = optionsObject(given);
  return {
    checksum: flag("checksum", checksum, false),
    text: flag("text", text, false),
    validate: validate === undefined ? undefined : callback("validate", validate),
    scheme: oneOf("scheme", scheme, SCHEMES),
  };
}
