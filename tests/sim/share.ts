// What a file system on a server does, and a local one does not. Each is a trait of the disk.
//
//   share          Each process keeps what it has learnt of names, absences and listings for 20 s.
//   repeats        Each change to a name is carried out twice, and the second reports its outcome.
//   renameRemoves  A rename over a busy file removes that, and fails until it is no longer busy.
//   merges         A rename onto a full directory succeeds, and the two become one.

import { errno } from "../support/harness.ts";

const KEPT_MS = 20_000;
const CHANGES = ["rename", "link", "symlink", "mkdir", "rmdir", "unlink"];

const parentOf = (path) => path.slice(0, path.lastIndexOf("/"));

function repeating(calls) {
  const twice = (call) => (...args) => (call(...args), call(...args));
  return { ...calls, ...Object.fromEntries(CHANGES.map((name) => [name, twice(calls[name])])) };
}

function removing(calls, disk) {
  return {
    ...calls,
    open(path, ...rest) {
      // Being open elsewhere is all that makes it busy here.
      const { node } = disk.walk(path, false);
      const busyUntil = node?.busyUntil;
      if (busyUntil) node.busyUntil = 0;
      try {
        return calls.open(path, ...rest);
      } finally {
        if (busyUntil) node.busyUntil = busyUntil;
      }
    },
    rename(from, to) {
      const { parent, name, node } = disk.walk(to, false);
      if (node?.busyUntil > disk.now) {
        disk.change(parent, [[name]]);
        disk.barred = { path: to, until: node.busyUntil };
      }
      if (disk.barred?.path === to && disk.barred.until > disk.now) throw errno("EACCES");
      calls.rename(from, to);
    },
  };
}

function merging(calls) {
  return {
    ...calls,
    rename(from, to) {
      if (calls.lstat(from)?.kind !== "directory" || calls.lstat(to)?.kind !== "directory") {
        return calls.rename(from, to);
      }
      for (const name of calls.list(from)) calls.rename(`${from}/${name}`, `${to}/${name}`);
      calls.rmdir(from);
    },
  };
}

function caching(calls, disk) {
  const kept = { lstat: new Map(), list: new Map() };
  const isKept = (entry) => entry?.until > disk.now;
  const remembering = (name) => (path) => {
    if (!isKept(kept[name].get(path))) {
      kept[name].set(path, { value: calls[name](path), until: disk.now + KEPT_MS });
    }
    return structuredClone(kept[name].get(path).value);
  };
  const forget = (path, below = true) => {
    for (const entries of Object.values(kept)) {
      for (const key of entries.keys()) {
        if (key === path || (below && key.startsWith(`${path}/`))) entries.delete(key);
      }
    }
  };
  const changing = (name) => (...args) => {
    // A name that is to be made is looked up anew, whatever comes of it.
    if (name === "link") kept.lstat.delete(args[1]);
    const result = calls[name](...args);
    for (const path of args.map((arg) => arg?.path ?? arg).filter((arg) => arg?.[0] === "/")) {
      forget(path);
      forget(parentOf(path), false);
    }
    return result;
  };
  const names = [...CHANGES, "touch", "copy", "write", "truncate", "chmod", "chown", "setTime"];
  return {
    ...calls,
    ...Object.fromEntries(names.map((name) => [name, changing(name)])),
    lstat: remembering("lstat"),
    list: remembering("list"),
    open(path, access, mode) {
      if (access === "create") return changing("open")(path, access, mode);
      const entry = kept.lstat.get(path);
      if (isKept(entry) && !entry.value) throw errno("ENOENT");
      return calls.open(path, access, mode);
    },
  };
}

/** One process's calls, as the disk's traits have them. */
export function asClient(calls, disk) {
  const { share, repeats, renameRemoves, merges } = disk.traits;
  if (repeats) calls = repeating(calls);
  if (renameRemoves) calls = removing(calls, disk);
  if (merges) calls = merging(calls);
  return share ? caching(calls, disk) : calls;
}
