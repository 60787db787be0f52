// Loads this system's table on first need, and makes the adapters' calls out of it.

import type { Calls, Feature, Handle } from "../file_system.ts";
import { darwinTable } from "./darwin.ts";
import { type Ffi, ifPossible } from "./ffi.ts";
import { linuxTable } from "./linux.ts";
import { hasCode } from "./posix.ts";
import type { Named, Table } from "./table.ts";
import { windowsTable } from "./windows.ts";

const TABLES: Record<string, (ffi: Ffi, arch: string) => Table> = {
  linux: linuxTable,
  darwin: darwinTable,
  win32: windowsTable,
};
/** The tables pass pointers and sizes in 64 bits. */
const ARCHITECTURES = ["x64", "arm64", "riscv64", "loong64", "ppc64", "s390x"];

export interface LazyTable {
  (): Table;
  /** For what is no reason to load it. */
  loaded?: Table;
}

/** `platform` and `arch` are as Node names them. */
export function lazyTable(platform: string, arch: string, load: () => Ffi | undefined): LazyTable {
  const table: LazyTable = () =>
    table.loaded ??= ifPossible(() => {
      const ffi = TABLES[platform] && ARCHITECTURES.includes(arch) ? load() : undefined;
      return ffi && TABLES[platform]!(ffi, arch);
    }) ?? {};
  return table;
}

export const offersOf = (table: () => Table) => (feature: Feature): boolean =>
  table()[feature] !== undefined;

/** Windows's `mkdir`. Returns false, with nothing made, where the runtime's own is to do it. */
export function madePrivate(table: () => Table, path: string, mode: number): boolean {
  const make = mode === 0o700 ? table().makePrivateDirectory : undefined;
  try {
    make?.(path);
  } catch (error) {
    if (hasCode(error, "ENOTSUP") || hasCode(error, "EINVAL")) return false;
    throw error;
  }
  return make !== undefined;
}

type NativeCalls = Pick<
  Calls,
  | "listAttributes"
  | "getAttribute"
  | "setAttribute"
  | "removeAttribute"
  | "exchange"
  | "startWriteBack"
>;

/** `named` also checks the runtime's own permissions, which FFI would go round. */
export function nativeCalls(
  table: () => Table,
  named: (file: string | Handle, writes: boolean) => Named,
): NativeCalls {
  return {
    listAttributes: (file) => table().attributes!.list(named(file, false)),
    getAttribute: (file, name) => table().attributes!.get(named(file, false), name),
    setAttribute: (file, name, value) => table().attributes!.set(named(file, true), name, value),
    removeAttribute: (file, name) => table().attributes!.remove(named(file, true), name),
    startWriteBack: (file) => table().startWriteBack!(named(file, false)),
    exchange: (one, other) => table().exchange!(named(one, true).path, named(other, true).path),
  };
}
