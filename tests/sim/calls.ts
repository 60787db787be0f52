// System calls on the simulated disk. tests/disk/contract.test.ts holds them to the real adapters.

import assert from "node:assert/strict";
import { errno } from "../support/harness.ts";

const UMASK = 0o022;

export function callsOn(disk, owner) {
  const { windows, noLinks, noRenameOver, unprivileged, keepsCase } = disk.traits;
  const fail = (code, onWindows = code) => {
    throw errno(windows ? onWindows : code);
  };
  const find = (path, follow) => {
    if (!windows) return disk.walk(path, follow);
    assert.ok(path.startsWith("\\\\?\\C:\\"), `${path} reached the system unextended`);
    const found = disk.walk(path.slice(6).replaceAll("\\", "/"), follow);
    // While Windows renames over a file, others can find nothing there.
    return found.node?.hiddenBy && found.node.hiddenBy !== owner
      ? { ...found, node: undefined }
      : found;
  };
  const existing = (path, follow) => {
    const found = find(path, follow);
    return found.node ? found : fail("ENOENT");
  };
  const create = (path, make) => {
    const { parent, name, node } = find(path, false);
    if (node) fail("EEXIST");
    const made = make(parent);
    disk.change(parent, [[name, made]]);
    return made;
  };
  const nodeOf = (handle) => disk.handles.has(handle) ? handle.node : fail("EBADF");
  const statOf = (node) => {
    const { data, writtenFrom: _, ...rest } = node.now;
    const { kind, dev, id } = node;
    const nlink = kind === "file" ? disk.links(node) : 1;
    // A share has no block device of its own.
    return {
      ...rest,
      kind,
      dev: disk.traits.share ? dev : 0x800 + dev,
      ino: id,
      size: data.length,
      nlink,
      ctime: rest.mtime,
    };
  };
  const maybeStat = (follow) => (path) => {
    try {
      const { node } = find(path, follow);
      return node && statOf(node);
    } catch (error) {
      if (error.code !== "ENOENT") throw error;
    }
  };
  /** Another program has it open and shares nothing. */
  const refuseIfBusy = (node) => node?.busyUntil > disk.now && fail("EBUSY");
  const isOpen = (node) =>
    [...disk.handles].some((handle) => handle.node === node) ||
    [...node.entries?.values() ?? []].some(({ id }) => isOpen(disk.nodes.get(id)));
  const resize = (data, size) => {
    const resized = new Uint8Array(size);
    resized.set(data.subarray(0, size));
    return resized;
  };
  const setData = (node, data, from) => {
    const earlier = node.now.data === node.durable.data ? Infinity : node.now.writtenFrom ?? 0;
    disk.update(node, { data, mtime: disk.now, writtenFrom: Math.min(earlier, from) });
  };
  const copy = (from, to) => {
    const { data, mode } = existing(from, true).node.now;
    disk.update(create(to, (parent) => disk.make("file", mode, parent.dev)), { data });
  };

  return {
    open(path, access, mode) {
      const node = access === "create"
        ? create(path, (parent) => disk.make("file", mode & ~UMASK, parent.dev))
        : existing(path, false).node;
      if (node.kind === "symbolic link") fail("ELOOP");
      if (node.kind === "directory" && access !== "directory" && access !== "read") fail("EISDIR");
      refuseIfBusy(node);
      const handle = { node, access, owner, path, position: 0 };
      disk.handles.add(handle);
      return handle;
    },
    close: (handle) => void (disk.handles.delete(handle) || fail("EBADF")),
    read(handle, into, at) {
      handle.position = at ?? handle.position;
      const part = nodeOf(handle).now.data.subarray(handle.position, handle.position + into.length);
      into.set(part);
      handle.position += part.length;
      return part.length;
    },
    write(handle, bytes, at) {
      handle.position = at ?? handle.position;
      const node = nodeOf(handle);
      if (handle.access === "read") fail("EBADF", "EPERM");
      if (handle.access === "append") handle.position = node.now.data.length;
      const data = resize(
        node.now.data,
        Math.max(node.now.data.length, handle.position + bytes.length),
      );
      data.set(bytes, handle.position);
      setData(node, data, handle.position);
      handle.position += bytes.length;
      return bytes.length;
    },
    truncate: (handle, size) => setData(nodeOf(handle), resize(handle.node.now.data, size), size),
    sync(handle) {
      if (windows && ["directory", "read"].includes(handle.access)) fail("EPERM");
      disk.sync(nodeOf(handle));
    },
    fstat: (handle) => statOf(nodeOf(handle)),
    chmod: (handle, mode) => disk.update(nodeOf(handle), { mode }),
    chown(handle, uid, gid) {
      const { now } = nodeOf(handle);
      disk.update(handle.node, { uid: uid < 0 ? now.uid : uid, gid: gid < 0 ? now.gid : gid });
    },
    setTime: (handle, mtime) => disk.update(nodeOf(handle), { mtime }),
    touch: (path, mtime) => disk.update(existing(path, true).node, { mtime }),
    stat: maybeStat(true),
    lstat: maybeStat(false),
    readLink: (path) => existing(path, false).node.target ?? fail("EINVAL"),
    realPath: (path) => disk.spell(existing(path, true).real || "/"),
    list: (path) =>
      Array.from(
        existing(path, true).node.entries?.values() ?? fail("ENOTDIR"),
        (entry) => entry.name,
      ),
    mkdir: (path, mode) =>
      void create(path, (parent) => disk.make("directory", mode & ~UMASK, parent.dev)),
    rmdir(path) {
      const { parent, name, node } = existing(path, false);
      if (!node.entries) fail("ENOTDIR", "ENOENT");
      if (node.entries.size > 0) fail("ENOTEMPTY");
      disk.change(parent, [[name]]);
    },
    unlink(path) {
      const { parent, name, node } = existing(path, false);
      if (node.entries) fail("EISDIR", "EPERM");
      refuseIfBusy(node);
      disk.change(parent, [[name]]);
    },
    // All names here are UTF-8, so this is reached only if an entry has appeared meanwhile.
    removeAll: () => fail("ENOTEMPTY"),
    rename(from, to) {
      const source = existing(from, false);
      const { parent, name, node, real } = find(to, false);
      if (source.parent.dev !== parent.dev) fail("EXDEV");
      if (real.startsWith(`${source.real}/`)) fail("EINVAL");
      const sameEntry = node && real === source.real;
      if (node === source.node && (sameEntry ? keepsCase : !windows)) return;
      refuseIfBusy(source.node);
      refuseIfBusy(node);
      if (windows && source.node.entries && isOpen(source.node)) fail("EPERM");
      if (node && !sameEntry) {
        if (windows && (node.entries || node.folder || isOpen(node) || !(node.now.mode & 0o200))) {
          fail("EPERM");
        }
        if (noRenameOver) fail("EEXIST");
        if (source.node.entries && !node.entries) fail("ENOTDIR", "EPERM");
        if (!source.node.entries && node.entries) fail("EISDIR");
        if (node.entries?.size > 0) fail("ENOTEMPTY");
      }
      if (parent === source.parent) {
        // A directory has one name, so its renames last in order.
        const named = ({ edits }) => source.node.entries && edits.at(-1).id === source.node.id;
        const needs = disk.changes.findLast((change) =>
          change.directory === parent.id && named(change)
        );
        return void disk.change(parent, [[source.name], [name, source.node]], needs);
      }
      // Across directories each half lasts by its own directory's sync. The file is never in neither.
      disk.change(source.parent, [[source.name]], disk.change(parent, [[name, source.node]]));
    },
    exchange(one, other) {
      const [a, b] = [existing(one, false), existing(other, false)];
      if (a.parent.dev !== b.parent.dev) fail("EXDEV");
      const nested = a.real.startsWith(`${b.real}/`) || b.real.startsWith(`${a.real}/`);
      if (nested || disk.traits.noExchange) fail("EINVAL");
      if (a.parent === b.parent) {
        return void disk.change(a.parent, [[a.name, b.node], [b.name, a.node]]);
      }
      // As in a rename, each half lasts by its own directory's sync. Neither name is ever missing.
      disk.change(a.parent, [[a.name, b.node]], disk.change(b.parent, [[b.name, a.node]]));
    },
    link(from, to) {
      const { node } = existing(from, false);
      if (node.entries) fail(find(to, false).node ? "EEXIST" : "EPERM");
      create(
        to,
        (parent) => noLinks ? fail("EPERM") : parent.dev === node.dev ? node : fail("EXDEV"),
      );
    },
    symlink(path, target, type) {
      if (unprivileged && type !== "junction") fail("EPERM");
      const extra = { target, folder: type !== "file" };
      create(path, (parent) => disk.make("symbolic link", 0o777, parent.dev, extra));
    },
    copy,
    clone: () => false,
    // It makes nothing durable.
    startWriteBack(file) {
      const node = typeof file === "string" ? existing(file, false).node : nodeOf(file);
      return node && !disk.traits.share ? disk.traits.commits ?? "journal" : undefined;
    },
  };
}
