export interface Hash {
  update(bytes: Uint8Array): Hash;
  digest(encoding: "hex"): string;
}

/** Web Crypto cannot stream. `node:crypto` takes milliseconds to load, so it loads on first use. */
export function sha256(): Hash {
  return globalThis.process.getBuiltinModule("node:crypto").createHash("sha256");
}
