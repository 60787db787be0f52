import fs from "node:fs";

/** Prints before it returns, so that a kill cannot lose it. Node's pipe refuses while it is full. */
export function acknowledge(text) {
  for (;;) {
    try {
      return void fs.writeSync(1, text);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
