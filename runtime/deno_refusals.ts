// Where Deno cannot do what the system can, its own error does not say so. These do, and have no
// `cause`, which would make them look like a file that Windows finds busy.

import { hasAllPermissions, needsAllPermissions } from "./deno_permissions.ts";
import { Failure } from "./failure.ts";
import type { Call } from "./file_system.ts";

/** ENOTSUP, EOPNOTSUPP, ENOTTY and EINVAL on macOS: nothing was attempted, so nothing was lost. */
const NO_FULL_SYNC = [45, 102, 25, 22];
/** ERROR_MORE_DATA from Wine for a long path, and ERROR_UNRECOGNIZED_VOLUME from WinFsp. */
const NO_FINAL_PATH = [234, 1005];
/** What RAM disks say instead, though other calls than `open` mean other things by it. */
const INVALID_FUNCTION = 1;

export function cannotSetReadOnly(where: string): Failure {
  return new Failure("ENOTSUP", `Deno cannot change the read-only attribute ${where}`);
}

function onWindows(call: Call, error: Error, number: number): Failure | undefined {
  if (call === "chmod" && error.name === "NotSupported") {
    return cannotSetReadOnly("before version 2.4.5; upgrade it");
  }
  const noFinalPath = NO_FINAL_PATH.includes(number) ||
    (number === INVALID_FUNCTION && (call === "open" || call === "chmod"));
  if (!noFinalPath || call === "realPath") return undefined;
  if (call === "chmod") return cannotSetReadOnly("where Windows reports no final path");
  // To check a permission, Deno asks for the final path of each file that it opens.
  if (hasAllPermissions()) return undefined;
  return needsAllPermissions("a file whose final path Windows does not report");
}

function refusal(call: Call, error: unknown): Failure | undefined {
  if (!(error instanceof Error)) return undefined;
  if (error.name === "NotCapable" && /--allow-all|all access/.test(error.message)) {
    return needsAllPermissions();
  }
  const number = Number(/\(os error (\d+)\)/.exec(error.message)?.[1]);
  if (Deno.build.os === "windows") return onWindows(call, error, number);
  // Deno's every sync there is F_FULLFSYNC. It has no plain fsync to fall back on.
  if (Deno.build.os === "darwin" && call === "sync" && NO_FULL_SYNC.includes(number)) {
    return new Failure(
      "ENOTSUP",
      "the file system refuses F_FULLFSYNC, the only sync that Deno has on macOS; " +
        'pass durability: "none", or use Node or Bun',
    );
  }
  return undefined;
}

type AnyCall = (...args: never[]) => unknown;

/** The same calls, which throw a failure that names the cause where Deno is the obstacle. */
export function explained<T extends { [C in Call]?: AnyCall }>(calls: T): T {
  const entries = (Object.entries(calls) as [Call, AnyCall][]).map(([name, call]) => {
    const rethrow = (error: unknown): never => {
      throw refusal(name, error) ?? error;
    };
    return [name, (...args: never[]): unknown => {
      try {
        const result = call(...args);
        return result instanceof Promise ? result.catch(rethrow) : result;
      } catch (error) {
        return rethrow(error);
      }
    }];
  });
  return Object.fromEntries(entries) as T;
}
