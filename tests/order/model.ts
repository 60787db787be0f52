// Random programs that await little, and a model that makes the same calls one at a time.

import assert from "node:assert/strict";
import fc from "fast-check";
import { setUp } from "../sim/explore.ts";
import { Machine } from "../sim/machine.ts";
import { range } from "../support/harness.ts";

const FILES = range(3);

export const firstTexts = Object.fromEntries(FILES.map((i) => [i, `file ${i},`]));

async function* streamOf(text, tick) {
  for (const part of [text.slice(0, 1), text.slice(1)]) yield await tick().then(() => part);
}

const existing = (text) => {
  if (text === undefined) throw Object.assign(new Error("missing"), { code: "ENOENT" });
  return text;
};

const replacing = ({ files, a, text }) => void (files[a] = text);
const extending = ({ files, a, text }) => void (files[a] = (files[a] ?? "") + text);
const updating = ({ files, a, text }) => files[a] = text + (files[a] ?? "");

/**
 * `real` makes the call, and `model` does the same to an array of texts. A `slow` one runs the
 * caller's code for a while. Behind a `stiff` or a slow one, a Sync call may be refused.
 */
export const CALLS = {
  write: { real: (c) => c.call("writeAtomic", c.a, c.text, c.options), model: replacing },
  append: { real: (c) => c.call("appendAtomic", c.a, c.text, c.options), model: extending },
  update: {
    real: (c) => c.call("updateText", c.a, c.once((old = "") => c.text + old), c.options),
    model: updating,
  },
  read: { real: (c) => c.call("readText", c.a), model: ({ files, a }) => existing(files[a]) },
  copy: {
    real: (c) => c.call("copyAtomic", c.b, c.a, { ...c.options, overwrite: true }),
    model: ({ files, a, b }) => void (files[a] = existing(files[b])),
  },
  backedUp: {
    stiff: true,
    real: (c) => c.call("writeAtomic", c.a, c.text, { ...c.options, backup: true }),
    model: replacing,
  },
  inPlace: {
    stiff: true,
    real: (c) => c.call("appendAtomic", c.a, c.text, { ...c.options, strategy: "in-place" }),
    model: extending,
  },
  move: {
    stiff: true,
    real: (c) => c.call("moveAtomic", c.b, c.a, { overwrite: true }),
    model: ({ files, a, b }) => void ([files[a], files[b]] = [existing(files[b]), undefined]),
  },
  remove: {
    stiff: true,
    real: (c) => c.call("removeAtomic", c.a, c.options),
    model: ({ files, a }) => void (files[a] = undefined),
  },
  stream: {
    slow: true,
    real: (c) => c.call("writeAtomic", c.a, streamOf(c.text, c.tick), c.options),
    model: replacing,
  },
  slowUpdate: {
    slow: true,
    real: (c) =>
      c.call("updateText", c.a, c.once((old = "") => c.tick().then(() => c.text + old)), c.options),
    model: updating,
  },
  transaction: {
    stiff: true,
    real: (c) =>
      c.call("transaction", c.journal, (tx) => {
        const last = [tx.append(c.a, c.text), tx.write(c.b, c.text)].at(-1);
        return last?.then(c.named);
      }),
    model: (c) => (extending(c), replacing({ ...c, a: c.b })),
  },
};

const step = fc.record({
  kind: fc.constantFrom(...Object.keys(CALLS), "write", "append", "read", "lock", "lock"),
  sync: fc.nat(3).map((n) => n === 0),
  a: fc.constantFrom(0, 0, 1, 2),
  skip: fc.nat(1),
  /** While its file is locked: whether it is the holder's. */
  holders: fc.boolean(),
  /** For how many steps of the disk the program then pauses. */
  pause: fc.oneof(fc.constant(0), fc.nat(4), fc.nat(30)),
});

export const programs = fc.array(step, { minLength: 4, maxLength: 14 });

function outcomeOf(call) {
  const failure = (error) => ({ code: error.code ?? error });
  try {
    const result = call();
    return result?.then ? result.then((value) => ({ value }), failure) : { value: result };
  } catch (error) {
    return failure(error);
  }
}

class Run {
  files = Object.values(firstTexts);
  /** What each file has held so far, for the reads that the rule lets go past. */
  history = this.files.map((text) => new Set([text]));
  checks = [];
  /** The calls that have not ended. */
  pending = new Set();
  /** By file: its `Lock`, and the model's half of the calls that wait for that. */
  held = new Map();

  constructor(world, counts) {
    Object.assign(this, { world, counts });
  }

  apply(model, context) {
    const expected = outcomeOf(() => model({ ...context, files: this.files }));
    this.files.forEach((text, i) => this.history[i].add(text));
    return expected;
  }

  toggleLock(a) {
    if (!this.held.has(a)) {
      return this.world.call("lock", this.world.path(a))
        .then((lock) => this.held.set(a, { lock, waiting: [] }));
    }
    const { lock, waiting } = this.held.get(a);
    this.held.delete(a);
    const released = lock.release();
    this.checks.push(() => released);
    // It may have scratch to clear.
    const call = { stiff: true };
    this.pending.add(call);
    released.then(() => this.pending.delete(call));
    for (const apply of waiting) apply();
  }

  /** Returns a promise if the program has to await something. */
  make(step, text) {
    let { kind, sync, a, skip, holders } = step;
    const { world, pending } = this;
    const b = (a + 1 + skip) % FILES.length;
    const held = this.held.get(a);
    if (["move", "transaction"].includes(kind) && (held || this.held.has(b))) kind = "read";
    // A change that is not the holder's takes the lock, and waits for the release.
    const waits = held && !holders && kind !== "read";
    if (waits) [kind, sync] = [kind === "update" ? kind : "append", false];
    const { real, model, slow, stiff } = CALLS[kind];
    sync &&= !slow;
    const mayPass = () => [...pending].filter((each) => each.slow && (sync || each.paused));
    // The model cannot tell which version a copy that went past has read.
    if (kind === "copy" && mayPass().length > 0) {
      return Promise.all(mayPass().map(({ ended }) => ended)).then(() => {
        for (const each of pending) each.paused = true;
        return this.make(step, text);
      });
    }
    const passes = kind === "read" && mayPass().length > 0;
    const mayRefuse = sync && [...pending].some((each) => each.slow || each.stiff);
    const named = Promise.withResolvers();
    let callbacks = 0;
    const outcome = outcomeOf(() =>
      real({
        call: (name, ...args) => world.call(sync ? `${name}Sync` : name, ...args),
        a: world.path(a),
        b: world.path(b),
        journal: world.path("journal"),
        text,
        options: held && !waits ? { lock: held.lock } : {},
        tick: world.tick,
        once: (callback) => (...args) => (callbacks++, callback(...args)),
        named: () => named.resolve(),
      })
    );
    if (sync && pending.size > 0) this.counts[outcome.code === "ELOCKED" ? "refused" : "sync"]++;
    // A Sync call starts the calls ahead of it, as a pause does.
    if (sync) { for (const each of pending) each.paused = true; }
    if (mayRefuse && outcome.code === "ELOCKED") return;
    let expected;
    const apply = () => expected = this.apply(model, { a, b, text });
    if (waits) held.waiting.push(apply);
    else apply();
    if (held?.waiting.length && !waits) this.counts.passed++;
    this.checks.push(async () => {
      const found = await outcome;
      assert.ok(callbacks <= 1, `the callback of ${text} ran ${callbacks} times`);
      if (passes && this.history[a].has(found.value) && (found.value || found.code === "ENOENT")) {
        return;
      }
      assert.deepEqual(found, expected, `${kind} ${text}`);
    });
    if (sync) return;
    const call = { slow: slow || kind === "transaction", stiff };
    call.ended = outcome.then(() => pending.delete(call));
    pending.add(call);
    // A transaction has its place once its callback has named its files and returned.
    if (kind === "transaction") return Promise.race([named.promise, outcome]).then(world.tick);
  }

  async play(program) {
    for (const [i, step] of program.entries()) {
      // Nothing may be awaited between two calls that the program makes back to back.
      const waiting = step.kind === "lock" ? this.toggleLock(step.a) : this.make(step, `${i},`);
      if (!waiting && step.pause === 0) continue;
      await waiting;
      for (const _ of range(step.pause)) await this.world.tick();
      for (const each of this.pending) each.paused = true;
    }
    for (const a of [...this.held.keys()]) this.toggleLock(a);
    for (const check of this.checks) await check();
  }
}

/**
 * Runs `program` in a `world`, whose files are as the model's are at first, and asserts that each
 * call and each file ends as in the model.
 */
export async function agree(program, world, counts) {
  const run = new Run(world, counts);
  await world.finish(run.play(program));
  assert.deepEqual(FILES.map(world.read), run.files);
  assert.deepEqual(world.names().filter((name) => name.includes("intact-")), []);
}

/** What the real adapters send to the thread pool. */
const POOLED = ["open", "read", "write", "truncate", "sync", "list", "unlink", "rename", "copy"];

/** The simulated disk, on which a call in the pool happens at one step and is heard of at another. */
export async function simulatedWorld(seed, { intact, withFileSystem }) {
  const path = (name) => `/d/${name}`;
  const before = Object.fromEntries(FILES.map((i) => [path(i), firstTexts[i]]));
  const disk = await setUp({ before });
  const machine = new Machine(disk, { seed, interleaved: true });
  const { fs } = machine.spawn();
  const all = fs.background;
  const tick = () => all.lstat("/d");
  fs.background = Object.fromEntries(
    POOLED.map((name) => [name, (...args) => all[name](...args).finally(tick)]),
  );
  return {
    path,
    tick,
    call: (name, ...args) => withFileSystem(fs, () => intact[name](...args)),
    finish: (promise) => machine.finish(promise),
    read: (i) => disk.text(path(i)),
    names: () => Object.keys(disk.tree()),
  };
}
