// One client of a file system. It takes orders as lines of JSON, and answers each with one.

import fs from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { acknowledge } from "../support/acknowledge.ts";
import { gate, stopping } from "../support/gates.ts";
import { apiOf, errno, hooked, put } from "../support/harness.ts";

const forms = [apiOf(false), apiOf(true)];
/** One transaction on an emulated SMB share can take half a minute. */
const PATIENT = { lock: { timeout: 180_000 } };
const kept = new Map();
let turn = 0;
/** Async and Sync by turns. */
const api = () => forms[turn++ % 2];

const orders = {
  call: (name, ...args) => api()[name](...args),
  count: (file, options) =>
    api().updateJson(file, (n) => n + 1, { default: 0, ...PATIENT, ...options }),
  publish: (link, text) =>
    api().publishDir(link, (dir) => void put(`${dir}/index`, text), { keep: 2 }),
  transfer: (journal, from, to, options) =>
    forms[1].transaction(journal, (tx) => {
      tx.write(from, `${Number(tx.readText(from, { default: "0" })) - 1}`);
      tx.write(to, `${Number(tx.readText(to, { default: "0" })) + 1}`);
    }, { ...PATIENT, ...options }),
  async lock(file, options) {
    kept.set(file, await forms[0].lock(file, options));
  },
  /** Stops a write under the lock just short of its rename, until `commit`. */
  begin(file, text) {
    const stop = gate();
    const pausing = hooked({ rename: stopping([stop, (_, to) => to === file]) });
    const writing = forms[0].on(pausing).writeAtomic(file, text, { lock: true });
    kept.set(file, () => (stop.open(), writing));
    return Promise.race([stop.reached, writing]);
  },
  commit: (file) => kept.get(file)(),
  /** Whether it had been lost. */
  async unlock(file) {
    await kept.get(file).release();
    return kept.get(file).signal.aborted;
  },
  open: (file) => void kept.set(file, fs.openSync(file, "r")),
  close: (file) => fs.closeSync(kept.get(file)),
  /** Does nothing more once it has touched the file, as if its machine had died there. */
  async dieWriting(file, ...args) {
    let dead = false;
    const dying = hooked({
      any(real, args, { name, pathOf }) {
        if (dead && name !== "close") throw errno("EIO");
        const result = real(...args);
        dead ||= name === "rename"
          ? args.includes(file)
          : name === "write" && pathOf(args[0]) === file;
        return result;
      },
    });
    await forms[1].on(dying).writeAtomic(file, ...args).catch((error) => {
      if (!dead) throw error;
    });
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { id, order, args } = JSON.parse(line);
  const answer = await Promise.resolve().then(() => orders[order](...args)).then(
    (value) => ({ value }),
    ({ code, message, committed, cause }) => ({
      error: { code, committed, message: `${message}${cause ? ` (${cause.message})` : ""}` },
    }),
  );
  acknowledge(`${JSON.stringify({ id, ...answer })}\n`);
}
