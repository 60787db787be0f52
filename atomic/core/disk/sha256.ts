import type { Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import { eachBlock } from "./read_write.ts";

export interface Hash {
  update(bytes: Uint8Array): Hash;
  digest(encoding: "hex"): string;
}

/** Web Crypto cannot stream. `node:crypto` takes milliseconds to load, so it loads on first use. */
export function sha256(): Hash {
  return globalThis.process.getBuiltinModule("node:crypto").createHash("sha256");
}

export function* digestOf(io: Io, path: string): Steps<string> {
  const hash = sha256();
  yield* eachBlock(io, path, (block) => void hash.update(block));
  return hash.digest("hex");
}

/** Whether both are regular files with the same content. */
export function* sameContent(io: Io, one: string, other: string): Steps<boolean> {
  const [a, b] = [yield* io.call("lstat", one), yield* io.call("lstat", other)];
  if (a?.kind !== "file" || b?.kind !== "file" || a.size !== b.size) return false;
  return (yield* digestOf(io, one)) === (yield* digestOf(io, other));
}
