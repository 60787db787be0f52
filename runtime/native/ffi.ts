// Calls C functions, through Deno's and Bun's own FFI or through koffi. Only integers and bytes are
// passed, and each function is looked up by itself, so that a missing one costs no other.

/** `long` has 64 bits, and also serves for sizes, pointers and handles. */
export type Integer = "int" | "long";
export type Parameter = Integer | "bytes";
export type CFunction = (...args: (number | Uint8Array | null)[]) => number;

export interface Ffi {
  /** Nothing if the library or the function is missing. */
  bind(
    library: string,
    name: string,
    parameters: Parameter[],
    result: Integer,
  ): CFunction | undefined;
  /** A way to read `errno`, straight after a call. `locator` is the function that gives its address. */
  errno(library: string, locator: string): (() => number) | undefined;
}

/** Where a library, a symbol or a permission is missing, the package works as it does without FFI. */
export function ifPossible<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** Files from which koffi may be found. In a bundle, some are missing or name another machine's. */
const origins: (() => string | undefined)[] = [
  // No bundler follows this, and none warns, within a `try`, that its output has no `import.meta`.
  () => {
    try {
      return import.meta.url;
    } catch {
      return undefined;
    }
  },
  () => globalThis.process.argv[1],
];

/** The npm package's library is CommonJS, which in an ES module bundle does not know where it is. */
export function requireFrom(origin: () => string | undefined): void {
  origins.splice(-1, 0, origin);
}

function required<T>(name: string): T {
  const { createRequire } = globalThis.process.getBuiltinModule("node:module");
  for (const origin of origins) {
    const found = ifPossible(() => createRequire(origin()!)(name));
    if (found) return found;
  }
  throw new Error(`${name} cannot be loaded`);
}

export function denoFfi(): Ffi | undefined {
  // This never prompts. A grant for some paths only does not allow pointers.
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
  const types = { int: "i32", long: "isize", bytes: "buffer" } as const;
  function find(library: string, name: string): Deno.PointerObject<never> {
    // `Deno.test` reports an open library as a leak. A table names only those that stay loaded.
    const opened = Deno.dlopen(library, { symbol: { name, type: "pointer" } });
    const { symbol } = opened.symbols;
    opened.close();
    return symbol as Deno.PointerObject<never>;
  }
  const bind: Ffi["bind"] = (library, name, parameters, result) =>
    ifPossible(() => {
      const definition = {
        parameters: parameters.map((each) => types[each]),
        result: types[result],
      };
      const pointer = new Deno.UnsafeFnPointer(find(library, name), definition);
      const call = pointer.call.bind(pointer) as (...args: unknown[]) => number | bigint;
      return (...args) => Number(call(...args));
    });
  return {
    bind,
    errno: (library, locator) =>
      ifPossible(() => {
        const address = Deno.UnsafePointer.create(BigInt(bind(library, locator, [], "long")!()))!;
        const cell = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(address, 4));
        return () => cell[0]!;
      }),
  };
}

interface BunFfi {
  dlopen(
    library: string,
    symbols: Record<string, { args: string[]; returns: string }>,
  ): { symbols: Record<string, (...args: unknown[]) => number | bigint> };
  read: { i32(address: number): number };
}

export function bunFfi(): Ffi {
  const { dlopen, read } = required<BunFfi>("bun:ffi");
  const types = { int: "i32", long: "i64", bytes: "ptr" };
  /** Bun frees a library's wrappers once nothing refers to it. */
  const kept: unknown[] = [];
  const bind: Ffi["bind"] = (library, name, parameters, result) =>
    ifPossible(() => {
      const args = parameters.map((each) => types[each]);
      const opened = dlopen(library, { [name]: { args, returns: types[result] } });
      const call = opened.symbols[name]!;
      kept.push(opened);
      // It takes no pointer to an empty array.
      const pass = (arg: unknown): unknown => (arg as Uint8Array | null)?.length === 0 ? null : arg;
      return (...args) => Number(call(...args.map(pass)));
    });
  return {
    bind,
    errno(library, locator) {
      const address = bind(library, locator, [], "long")?.();
      return address ? () => read.i32(address) : undefined;
    },
  };
}

interface Koffi {
  load(library: string): {
    func(
      name: string,
      result: string,
      parameters: string[],
    ): (...args: unknown[]) => number | bigint;
  };
  errno(): number;
}

export function koffiFfi(): Ffi {
  const koffi = required<Koffi>("koffi");
  const types = { int: "int32_t", long: "int64_t", bytes: "void *" };
  return {
    bind: (library, name, parameters, result) =>
      ifPossible(() => {
        const call = koffi.load(library).func(
          name,
          types[result],
          parameters.map((each) => types[each]),
        );
        return (...args) => Number(call(...args));
      }),
    errno: () => () => koffi.errno(),
  };
}
