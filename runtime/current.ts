import { denoFileSystem } from "./deno.ts";
import type { FileSystem } from "./file_system.ts";
import { nodeFileSystem } from "./node.ts";

let current: FileSystem = "Deno" in globalThis ? denoFileSystem() : nodeFileSystem();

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
