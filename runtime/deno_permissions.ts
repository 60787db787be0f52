// Deno would prompt for each staging name that the flags do not cover. We ask first, and fail with
// the flags to pass.

import { Failure, quote } from "./failure.ts";
import { type Paths, POSIX, WINDOWS, withoutPrefix } from "./paths.ts";

type Permission = "read" | "write";

export function granted(descriptor: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(descriptor).state === "granted";
}

export function demand(descriptor: Deno.PermissionDescriptor, flags: string): void {
  if (granted(descriptor)) return;
  throw new Failure("EACCES", `Deno has not been given that permission; run with ${flags}`);
}

export function hasAllPermissions(): boolean {
  return (["read", "write", "net", "env", "run", "sys", "ffi"] as const)
    .every((name) => granted({ name }));
}

/** `what` defaults to the places that Deno keeps from a program that lacks any permission. */
export function needsAllPermissions(what?: string): Failure {
  what ??= Deno.build.os === "windows"
    ? "a network share, a mapped drive or a volume without a letter"
    : `what is under ${Deno.build.os === "linux" ? "/dev, /proc or /sys" : "/dev"}`;
  return new Failure(
    "EACCES",
    `Deno opens ${what} only to a program that has every permission; run with --allow-all`,
  );
}

export class PathPermissions {
  #windows = Deno.build.os === "windows";
  #paths: Paths = this.#windows ? WINDOWS : POSIX;
  #all = hasAllPermissions();
  #unscoped = { read: granted({ name: "read" }), write: granted({ name: "write" }) };
  /**
   * Deno compares paths as spelt, and we work with real ones. Where a permitted directory is
   * reached through a link (/tmp on macOS), this maps its real path back to the permitted one.
   */
  #spellings = new Map<string, string>();

  /**
   * To Deno, `\\?\C:\a` is not within `C:\`: always before 2.9, and since then if it is long. The
   * ordinary spelling is safe at any length, because Rust extends it again.
   */
  #ordinary(path: string): string {
    return (this.#windows && withoutPrefix(path)) || path;
  }

  /** `path`, with or without its prefix, if Deno permits either. */
  #permitted(path: string, names: Permission[]): string | undefined {
    const scoped = names.filter((name) => !this.#unscoped[name]);
    if (scoped.length === 0) return path;
    return [...new Set([this.#ordinary(path), path])]
      .find((each) => scoped.every((name) => granted({ name, path: each })));
  }

  /** `path`, and each directory above it. */
  *#upwards(path: string): Generator<string> {
    for (let last; path !== last; last = path, path = this.#paths.parent(path)) yield path;
  }

  #realPath(spelt: string): string {
    return this.#paths.adopt(Deno.realPathSync(spelt));
  }

  /** Notes that `spelt` resolved to `real`. */
  learn(spelt: string, real: string): void {
    const { adopt } = this.#paths;
    if (adopt(spelt) === adopt(real) || this.#permitted(adopt(real), ["read", "write"])) return;
    for (const path of this.#upwards(adopt(spelt))) {
      const permitted = this.#permitted(path, ["read"]);
      if (permitted === undefined) return;
      this.#spellings.set(this.#realPath(permitted), path);
    }
  }

  /** Deno checks calls on an open file against its real path, however that was opened. */
  coversOpenFile(path: string, spelt: string): boolean {
    return spelt === this.#ordinary(path) ||
      (spelt === path && this.#permitted(this.#ordinary(path), ["read"]) !== undefined);
  }

  /** The spelling of `path` that Deno permits. */
  spell(path: string, ...names: Permission[]): string {
    if (this.#all) return path;
    if (this.#windows && withoutPrefix(path) === undefined) {
      // Short of every permission Deno drops the prefix itself, and would open `a` for `a.`.
      const onDrive = /^\\\\\?\\[a-z]:\\/i.test(path);
      const odd = "a name that ends in a dot or a space, or is like a device's,";
      throw needsAllPermissions(onDrive ? odd : undefined);
    }
    return this.#permitted(path, names) ?? this.#throughLink(path, names) ??
      this.#refuse(path, names);
  }

  #throughLink(path: string, names: Permission[]): string | undefined {
    const { child, separator } = this.#paths;
    for (const real of this.#upwards(path)) {
      const link = this.#spellings.get(real);
      if (link === undefined) continue;
      const below = path.slice(real.length).split(separator).filter(Boolean);
      const candidate = this.#permitted(below.reduce(child, link), names);
      // The link may have been repointed since.
      if (candidate && this.#realPath(this.#permitted(link, ["read"]) ?? link) === real) {
        return candidate;
      }
    }
    return undefined;
  }

  #refuse(path: string, names: Permission[]): never {
    const name = names.find((each) => !this.#permitted(path, [each])) ?? names[0];
    throw new Failure(
      "EACCES",
      `Deno may not ${name} there; run with --allow-${name} for the whole directory of ` +
        quote(this.#ordinary(path).replace(/([\\/])\.[^\\/]*intact-.*/, "$1…")),
    );
  }
}
