// A test runner's sandbox, above all jsdom, lacks some of Node's globals. In the npm package,
// build.js has the library take them from here, so that the sources can use them as they are.

export const LACKING = [
  "Response",
  "TextDecoder",
  "TextEncoder",
  "WritableStream",
  "crypto",
];

let outside;

function find(name) {
  if (globalThis[name]) return globalThis[name];
  outside ??= globalThis.process.getBuiltinModule("node:vm").runInThisContext("globalThis");
  return outside[name];
}

/** Each is looked up when it is used, since Node takes milliseconds to load some. */
export const sandbox = {};
for (const name of LACKING) Object.defineProperty(sandbox, name, { get: () => find(name) });

/** A clone is made outside the sandbox, where its objects would not strictly equal the test's. */
function takenIn(value) {
  if (typeof value !== "object" || value === null || value instanceof Object) return value;
  const kind = Object.getPrototypeOf(value).constructor.name;
  if (!["Object", "Array"].includes(kind)) return value;
  Object.values(Object.setPrototypeOf(value, globalThis[kind].prototype)).forEach(takenIn);
  return value;
}

const clone = (value) => takenIn(find("structuredClone")(value));
export { clone as structuredClone };

// Up to version 22, Node defines these outside sandboxes only. Compilers of `using` fall back alike.
const dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
const asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
export { asyncDispose as "Symbol.asyncDispose", dispose as "Symbol.dispose" };
