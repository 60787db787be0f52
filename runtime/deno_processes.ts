// What Deno can learn about processes, without prompting.

import { demand, hasAllPermissions, needsAllPermissions } from "./deno_permissions.ts";
import type { ProcessProbe } from "./processes.ts";

function proc(path: string): string {
  if (hasAllPermissions()) return path;
  throw needsAllPermissions();
}

/** Node's `kill` tells a process that is not there from one that may not be opened. */
function existsByNode(pid: number): boolean {
  try {
    return globalThis.process.kill(pid, 0);
  } catch (error) {
    if ((error as { code?: string }).code === "ESRCH") return false;
    throw error;
  }
}

/** A `/proc` that is mounted with `hidepid` leaves out other users' processes, so it proves nothing. */
function existsByProc(pid: number, otherwise: Error): boolean {
  if (Deno.build.os !== "linux") throw otherwise;
  if (/hidepid=(?!0|off)/.test(Deno.readTextFileSync(proc("/proc/self/mounts")))) throw otherwise;
  try {
    return Deno.lstatSync(`/proc/${pid}`).isDirectory;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

export function denoProbe(): ProcessProbe {
  return {
    linux: Deno.build.os === "linux",
    pid: Deno.pid,
    hostname() {
      demand({ name: "sys", kind: "hostname" }, "--allow-sys=hostname");
      return Deno.hostname();
    },
    uptime() {
      demand({ name: "sys", kind: "osUptime" }, "--allow-sys=osUptime");
      return Deno.osUptime();
    },
    readText: (path) => Deno.readTextFileSync(proc(path)),
    readLink: (path) => Deno.readLinkSync(proc(path)),
    exists(pid) {
      demand({ name: "run" }, "--allow-run");
      try {
        Deno.kill(pid, 0);
        return true;
      } catch (error) {
        // Older versions refuse the signal 0.
        if (error instanceof TypeError) return existsByProc(pid, error);
        if (!(error instanceof Deno.errors.NotFound)) throw error;
        // On Windows, Deno says the same of another user's process, or a service's.
        return Deno.build.os === "windows" && existsByNode(pid);
      }
    },
  };
}
