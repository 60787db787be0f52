// A settings store that heals itself: after a crash it returns the last good version, and it never
// saves its defaults over one.

import { readJson, updateJson } from "../mod.ts";

export class Settings<T extends object> {
  #path: string;
  #defaults: T;

  constructor(path: string, defaults: T) {
    this.#path = path;
    this.#defaults = defaults;
  }

  load(): Promise<T> {
    return readJson(this.#path, { default: this.#defaults, recover: true });
  }

  async save(changes: Partial<T>): Promise<T> {
    await this.load();
    const options = { default: this.#defaults, backup: 2 };
    return await updateJson(this.#path, (old) => ({ ...old, ...changes }), options);
  }
}
