// Starts a file's data on its way to the disk, on the file systems of Linux where that lets many syncs
// share one commit.

import type { Commits } from "../file_system.ts";
import type { Ffi } from "./ffi.ts";
import { type Check, cString } from "./posix.ts";
import type { Table } from "./table.ts";

/** By the type that `statfs` gives: ext4, XFS and Btrfs. */
const COMMITS: Record<number, Commits> = {
  0xef53: "journal",
  0x58465342: "journal",
  0x9123683e: "log",
};
/** O_RDONLY, O_NOCTTY, O_NONBLOCK and O_CLOEXEC. */
const OPEN_FLAGS = 0x100 | 0x800 | 0x80000;
/** Without the flags that wait, which would take an error away from the `fsync` that follows. */
const SYNC_FILE_RANGE_WRITE = 2;

export function writeBack(ffi: Ffi, libc: string, check: Check): Table["startWriteBack"] {
  const open = ffi.bind(libc, "open", ["bytes", "int"], "int");
  const close = ffi.bind(libc, "close", ["int"], "int");
  const fstatfs = ffi.bind(libc, "fstatfs", ["int", "bytes"], "int");
  const syncFileRange = ffi.bind(libc, "sync_file_range", ["int", "long", "long", "int"], "int");
  if (!open || !close || !fstatfs || !syncFileRange) return undefined;
  const statfs = new Uint32Array(64);
  const statfsBytes = new Uint8Array(statfs.buffer);
  return (file) => {
    const fd = file.fd ?? check("open", open(cString(file.path), OPEN_FLAGS));
    const commits = fstatfs(fd, statfsBytes) === 0 ? COMMITS[statfs[0]!] : undefined;
    // If this fails, the sync writes the data or reports why it cannot.
    if (commits) syncFileRange(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    if (file.fd === undefined) close(fd);
    return commits;
  };
}
