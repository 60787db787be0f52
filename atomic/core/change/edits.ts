// What an update does to a file's text, alone or in a transaction.

import { callback, wrongType } from "../../../runtime/checks.ts";
import type { JsonOptions, UpdateOptions } from "../../options.ts";
import type { Request } from "../input/settings.ts";
import { indentOf } from "../json/layout.ts";
import { parseDocument, parseJson } from "../json/parse.ts";
import { printJson, reprintJson } from "../json/print.ts";
import { jsonFormat, maxBytesOf } from "../versions/read_text.ts";
import type { Edit } from "./update.ts";

export function textEdit(
  change: (text: string | undefined) => unknown,
  options: UpdateOptions<string> | undefined,
): Edit<string> {
  const initial = options?.default;
  callback("fn", change);
  if (initial !== undefined && typeof initial !== "string") {
    throw wrongType("default", "a string", initial);
  }
  return {
    maxBytes: maxBytesOf(options?.maxBytes),
    *apply(io, old) {
      const text = yield* io.callBack(() => change(old ?? initial));
      if (typeof text !== "string") throw wrongType("What fn returns", "the new text", text);
      return [text, text];
    },
  };
}

function copyOf(value: unknown): unknown {
  // Sandboxes such as jsdom leave it out.
  if (typeof structuredClone === "function") return structuredClone(value);
  return value === undefined ? value : parseJson(printJson(value, ""), "default");
}

const isContainer = (value: unknown): boolean => typeof value === "object" && value !== null;

/** `(config) => config.strict = true` returns `true`, which must not take the place of the config. */
function refuseByProduct(
  value: unknown,
  document: ReturnType<typeof parseDocument>,
  old: string,
  unit: ReturnType<typeof indentOf>,
): void {
  const given = document.root.value;
  if (isContainer(value) || !isContainer(given) || reprintJson(given, document, unit) === old) {
    return;
  }
  throw wrongType("What fn returns", "the object or array that it has changed", value);
}

export function jsonEdit<T>(
  request: Request,
  change: (value: T) => T | PromiseLike<T>,
  options: UpdateOptions<T> & JsonOptions | undefined,
): Edit<T> {
  const unit = indentOf(options?.indent);
  const maxBytes = maxBytesOf(options?.maxBytes);
  // A copy, since callbacks change what they are given.
  const initial = copyOf(options?.default);
  callback("fn", change);
  return {
    maxBytes,
    format: jsonFormat(request.settings.encodings, maxBytes),
    *apply(io, old) {
      const document = old === undefined ? undefined : parseDocument(old, request.path.text);
      const value = yield* io.callBack(() =>
        change((document ? document.root.value : initial) as T)
      );
      if (value === undefined) throw wrongType("What fn returns", "the new value", value);
      if (document) refuseByProduct(value, document, old!, unit);
      return [document ? reprintJson(value, document, unit) : printJson(value, unit), value];
    },
  };
}
