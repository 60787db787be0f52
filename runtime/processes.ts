// Tells whether the process that left a file is dead. A process id means something only on one
// machine, in one boot and one PID namespace, so a process's name carries a digest of those, and
// on Linux its start time, since ids are reused. Elsewhere there is no boot id, and two machines
// can have one host name, so the name carries the time of the boot instead.

import type { Processes } from "./file_system.ts";

/** What an adapter must offer. Each may throw, also for lack of permission, and must not prompt. */
export interface ProcessProbe {
  linux: boolean;
  pid: number;
  /** Whether the system cannot be seen just now, because a test has mocked the file system. */
  isHidden?(): boolean;
  hostname(): string;
  /** Seconds since the boot. Without it, a process outside Linux has no name. */
  uptime(): number;
  readText(path: string): string;
  readLink(path: string): string;
  /** False only when there is certainly no such process. */
  exists(pid: number): boolean;
}

/** Processes work out the time of one boot this many seconds apart, as uptimes are rounded. */
const BOOT_SLACK = 2;

/** FNV-1a. It tells machines apart and guards no secret. */
function digest(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (let i = 0; i < text.length; i++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(text.charCodeAt(i))) * 0x100000001b3n);
  }
  return hash.toString(16).padStart(16, "0");
}

function orUndefined<T>(probe: () => T): T | undefined {
  try {
    return probe();
  } catch {
    // Not knowing is safe: the caller then goes by the age of the file.
    return undefined;
  }
}

function readProc(probe: ProcessProbe, pid: string): { id: number; state: string; start: string } {
  const line = probe.readText(`/proc/${pid}/stat`);
  // The second field is the program's name, in parentheses, and may hold anything.
  const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
  return { id: parseInt(line), state: fields[0] ?? "", start: fields[19] ?? "0" };
}

function identifyByHost(probe: ProcessProbe): string | undefined {
  const boot = Math.round(Date.now() / 1000 - probe.uptime());
  if (!(boot > 0)) return undefined;
  // Earlier releases trust a digest of the host name alone, and must not take this one for theirs.
  return `${digest(`${probe.hostname()}\0boot`)}-${probe.pid}-${boot}`;
}

function identify(probe: ProcessProbe): string | undefined {
  if (!probe.linux) return identifyByHost(probe);
  const { id, start } = readProc(probe, "self");
  // This /proc belongs to another PID namespace, and would describe the wrong processes.
  if (id !== probe.pid) return undefined;
  const scope = probe.readText("/proc/sys/kernel/random/boot_id").trim() +
    probe.readLink("/proc/self/ns/pid") +
    (orUndefined(() => probe.readLink("/proc/self/ns/time")) ?? "");
  return `${digest(scope)}-${id}-${start}`;
}

function spareDescriptors(probe: ProcessProbe): number | undefined {
  const numberIn = (file: string, line: RegExp): number =>
    Number(line.exec(orUndefined(() => probe.readText(`/proc/self/${file}`)) ?? "")?.[1]);
  if (!probe.linux) return undefined;
  // The size of the table is at least the number in use, and costs nothing to learn.
  const spare = numberIn("limits", /^Max open files +(\d+)/m) -
    numberIn("status", /^FDSize:\s+(\d+)/m);
  return Number.isNaN(spare) ? undefined : Math.max(spare, 0);
}

export function systemProcesses(probe: ProcessProbe): Processes {
  let own: { name: string | undefined } | undefined;
  function self(): string | undefined {
    if (!own && !probe.isHidden?.()) own = { name: orUndefined(() => identify(probe)) };
    return own?.name;
  }
  return {
    self,
    spareDescriptors: () => spareDescriptors(probe),
    status(name) {
      if (name === self()) return "alive";
      const [scope, pid = "", start] = name.split("-");
      const [ownScope, , ownStart] = self()?.split("-") ?? [];
      if (scope !== ownScope) return "unknown";
      const sameBoot = probe.linux || Math.abs(Number(start) - Number(ownStart)) <= BOOT_SLACK;
      if (!sameBoot) return "unknown";
      const exists = orUndefined(() => probe.exists(Number(pid)));
      if (exists === false) return "dead";
      if (!probe.linux) return exists ? "alive" : "unknown";
      const found = orUndefined(() => readProc(probe, pid));
      if (!found) return "unknown";
      // A killed process stays a zombie until its parent collects it.
      return found.start !== start || found.state === "Z" ? "dead" : "alive";
    },
  };
}
