import type { FileSystem } from "./file_system.ts";

/**
 * State that all calls of one thread share. It hangs on the file system rather than on a module,
 * so that each simulated process in a test has its own.
 */
export function perThread<T>(make: (fs: FileSystem) => T): (fs: FileSystem) => T {
  const states = new WeakMap<FileSystem, T>();
  return (fs) => {
    let state = states.get(fs);
    if (state === undefined) states.set(fs, state = make(fs));
    return state;
  };
}
