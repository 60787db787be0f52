import { jest } from "@jest/globals";
import memfs from "memfs";
import cases from "../cases/memfs.cjs";

jest.unstable_mockModule("node:fs", () => ({ ...memfs.fs, default: memfs.fs }));

const intact = await import("@intact/fs");
cases({ test, memfs, intact, dropIn: (await import("@intact/write-file-atomic")).default });
