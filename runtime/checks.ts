// Checks the type and range of what callers pass, and words the error.

/** Names a wrong value in a message, without showing text that may be a secret. */
export function describe(value: unknown): string {
  if (typeof value === "string") return value.length > 20 ? "a string" : JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return `an instance of ${value.constructor?.name ?? "Object"}`;
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, but it is ${describe(value)}`);
}

/** A built-in's class by name. `instanceof` would refuse one from another realm, such as jsdom's. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isUrl(value: unknown): value is URL {
  return typeof value === "object" && tagOf(value) === "URL";
}

export function flag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? fallback;
  throw wrongType(name, "true or false", value);
}

export function oneOf<T extends string>(name: string, value: unknown, all: T[]): T | undefined {
  if (value === undefined || all.includes(value as T)) return value as T | undefined;
  throw wrongType(name, `one of ${all.map((each) => `"${each}"`).join(", ")}`, value);
}

/** A duration or a size: `Infinity` is allowed. */
export function amount(name: string, value: unknown, least = 0): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (value >= least) return value;
  throw new RangeError(`${name} must be at least ${least}, but it is ${value}`);
}

export function integer(name: string, value: unknown, most: number): number | undefined {
  const number = amount(name, value);
  if (number === undefined || (Number.isInteger(number) && number <= most)) return number;
  throw new RangeError(`${name} must be a whole number from 0 to ${most}, but it is ${number}`);
}

export function callback<T>(name: string, value: T): T {
  if (typeof value === "function") return value;
  throw wrongType(name, "a function", value);
}

export function abortSignal(value: unknown): AbortSignal | undefined {
  const signal = value as AbortSignal | undefined;
  if (signal === undefined || tagOf(signal) === "AbortSignal") return signal;
  throw wrongType("signal", "an AbortSignal", value);
}
