import type * as NodeFs from "node:fs";
import { denoFileSystem } from "./deno.ts";
import type { FileSystem } from "./file_system.ts";
import { nodeFileSystem } from "./node.ts";

let current: FileSystem = "Deno" in globalThis ? denoFileSystem() : nodeFileSystem();

let adopted: unknown;

/**
 * The npm package calls this with what `require` and `import` give it for `fs`, since those are what
 * a test runner mocks. Node's own module changes nothing, so it never takes a mock's place.
 */
export function adoptMock(fs: typeof NodeFs): void {
  if (fs === adopted || fs === globalThis.process.getBuiltinModule("node:fs")) return;
  current = nodeFileSystem(adopted = fs);
}

/** The file system for a call that starts now. The call keeps it to its end. */
export function currentFileSystem(): FileSystem {
  return current;
}

/** Runs `start` with another file system. This is how tests swap in the simulated disk. */
export function withFileSystem<T>(fs: FileSystem, start: () => T): T {
  const previous = current;
  current = fs;
  try {
    return start();
  } finally {
    current = previous;
  }
}
