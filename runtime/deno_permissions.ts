// Deno would prompt for each staging name that the flags do not cover. We ask first, and fail with
// the flags to pass.

import { Failure, quote } from "./failure.ts";

type Permission = "read" | "write";

export function granted(descriptor: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(descriptor).state === "granted";
}

export function demand(descriptor: Deno.PermissionDescriptor, flags: string): void {
  if (granted(descriptor)) return;
  throw new Failure("EACCES", `Deno has not been given that permission; run with ${flags}`);
}

function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf(Deno.build.os === "windows" ? "\\" : "/"), 0));
}

export class PathPermissions {
  #unscoped = { read: granted({ name: "read" }), write: granted({ name: "write" }) };
  /**
   * Deno compares paths as spelt, and we work with real ones. Where a permitted directory is
   * reached through a link (/tmp on macOS), this maps its real path back to the permitted one.
   */
  #spellings = new Map<string, string>();

  #allows(name: Permission, path: string): boolean {
    return this.#unscoped[name] || granted({ name, path });
  }

  /** Notes that `spelt` resolved to `real`. */
  learn(spelt: string, real: string): void {
    if (spelt === real || (this.#allows("read", real) && this.#allows("write", real))) return;
    for (let path = spelt; path && this.#allows("read", path); path = parentOf(path)) {
      this.#spellings.set(Deno.realPathSync(path), path);
    }
  }

  /** The spelling of `path` that Deno permits. */
  spell(name: Permission, path: string): string {
    if (this.#allows(name, path)) return path;
    for (let real = path; real; real = parentOf(real)) {
      const spelt = this.#spellings.get(real);
      if (spelt === undefined) continue;
      const candidate = spelt + path.slice(real.length);
      // The link may have been repointed since.
      if (this.#allows(name, candidate) && Deno.realPathSync(spelt) === real) return candidate;
    }
    throw new Failure(
      "EACCES",
      `Deno may not ${name} there; run with --allow-${name} for the whole directory of ` +
        quote(path.replace(/[\\/]\.[^\\/]*intact-.*/, "/…")),
    );
  }
}
