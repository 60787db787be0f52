// A settings store that heals itself: after a crash it returns the last good version, and it never
// saves its defaults over one. If no good version is left, it keeps the damaged file and starts anew.

import { FileError, readJson, updateJson, writeJson } from "../mod.ts";

export class Settings<T extends object> {
  #path: string;
  #defaults: T;
  #warn: (message: string) => void;

  constructor(path: string, defaults: T, warn: (message: string) => void = console.warn) {
    this.#path = path;
    this.#defaults = defaults;
    this.#warn = warn;
  }

  async load(): Promise<T> {
    try {
      return await readJson(this.#path, {
        default: this.#defaults,
        recover: true,
        onRecover: ({ action }) => this.#warn(`The settings were damaged, and have been ${action}`),
      });
    } catch (error) {
      if (!(error instanceof FileError) || error.code !== "ECORRUPT") throw error;
      // With `backup`, this keeps the damaged version as NAME.damaged-…
      await writeJson(this.#path, this.#defaults, { backup: 2 });
      this.#warn("The settings were beyond repair, and have the defaults again");
      return this.#defaults;
    }
  }

  async save(changes: Partial<T>): Promise<T> {
    await this.load();
    const options = { default: this.#defaults, backup: 2 };
    return await updateJson(this.#path, (old) => ({ ...old, ...changes }), options);
  }
}
