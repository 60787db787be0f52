// Node's `fs` may lead to a test's mock, and no call must then get past that to the real disk.

import type * as NodeFs from "node:fs";
import { Failure } from "./failure.ts";

type Fs = typeof NodeFs;

/** memfs links a directory, and renames a link's target in place of the link. No real system does. */
function corrections(fs: Fs): Partial<Record<keyof Fs, unknown>> {
  function inMemory(path: string): NodeFs.Stats | undefined {
    const stats = fs.lstatSync(path);
    return stats?.dev === 0 ? stats : undefined;
  }
  function movedLink(from: string, to: string): boolean {
    if (!inMemory(from)?.isSymbolicLink()) return false;
    if (fs.lstatSync(to, { throwIfNoEntry: false })) fs.unlinkSync(to);
    fs.symlinkSync(fs.readlinkSync(from), to);
    fs.unlinkSync(from);
    return true;
  }
  return {
    linkSync(from: string, to: string): void {
      if (inMemory(from)?.isDirectory()) throw new Failure("EPERM");
      fs.linkSync(from, to);
    },
    renameSync: (from: string, to: string) => movedLink(from, to) || fs.renameSync(from, to),
    rename: (from: string, to: string, done: NodeFs.NoParamCallback) =>
      movedLink(from, to) ? done(null) : fs.rename(from, to, done),
  };
}

/** What to use for a module that a test has put in the place of `fs`. What that lacks, fails. */
export function standIn(mock: Partial<Fs>): Fs {
  function get(name: keyof Fs): unknown {
    // Vitest throws when an export is read that its mock does not have.
    const value = name in mock ? mock[name] : undefined;
    if (value) return value;
    if (name === "constants") return globalThis.process.getBuiltinModule("node:fs").constants;
    return () => {
      throw new Failure("EIO", `fs is mocked, and the mock has no ${name}; add that to it`);
    };
  }
  const having = (member: typeof get): Fs =>
    new Proxy({} as Fs, { get: (_, name) => member(name as keyof Fs) });
  const corrected = corrections(having(get));
  return having((name) => corrected[name] ?? get(name));
}

/** Tells when the native layer, the heartbeat's thread and /proc are to be left alone. */
export class MockWatch {
  #fs: Fs;
  /** The module is another one than Node's, as after `jest.mock("fs")`. */
  #replaced: boolean;
  #realDevices = new Set<number>();
  #sawReal = false;

  constructor(fs: Fs) {
    this.#fs = fs;
    this.#replaced = fs !== globalThis.process.getBuiltinModule("node:fs");
  }

  /**
   * A mock can also patch Node's own module, at any moment. But so do Yarn, Electron and tracers,
   * over a real disk. So this looks for what every machine has, and a mock has not.
   */
  look(): boolean {
    if (this.#replaced) return true;
    try {
      const device = this.#find("/dev/null");
      return device ? !device.isCharacterDevice() : !this.#find(globalThis.process.execPath);
    } catch {
      // Only a real system forbids looking there.
      return false;
    }
  }

  #find(path: string): NodeFs.Stats | undefined {
    try {
      return this.#fs.statSync(path);
    } catch (error) {
      if ((error as { code?: string }).code === "ENOENT") return undefined;
      throw error;
    }
  }

  /** Takes note of the device that a stat has reported. */
  saw(device: number): void {
    if (!this.#realDevices.has(device) && !this.look()) this.#realDevices.add(device);
    this.#sawReal = this.#realDevices.has(device);
  }

  /** Like `look`, and free on a real disk. It is right from a call's first stat on. */
  get mocked(): boolean {
    return !this.#sawReal && this.look();
  }
}
