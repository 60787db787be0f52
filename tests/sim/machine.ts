// Processes on a simulated disk, with virtual time and a seeded choice of who goes next.

import { seeded } from "../support/random.ts";
import { callsOn } from "./calls.ts";
import { asClient } from "./share.ts";

export class Machine {
  /** Wraps every system call: `(call, args, { name, process }) => result`. */
  intercept = (call, args) => call(...args);
  /** Runs before each event that the scheduler picks. */
  beforeEvent = () => {};
  #events = new Set();
  #spawned = 0;

  /** With `interleaved`, every call of an async operation waits to be picked. */
  constructor(disk, { seed = 1, interleaved = false } = {}) {
    this.disk = disk;
    this.random = seeded(seed);
    this.interleaved = interleaved;
  }

  /** A new process: `{ fs, pause(ms), kill() }`. An `anonymous` one cannot be known to be dead. */
  spawn({ anonymous = false } = {}) {
    const { disk } = this;
    const scope = String(disk.boot).padStart(16, "0");
    const name = `${scope}-${++disk.counter}-0`;
    const process = { name, resumes: 0 };
    disk.alive.add(name);
    const schedule = (at, run, weak) => {
      const event = { process, at, run, weak };
      this.#events.add(event);
      return () => this.#events.delete(event);
    };
    const turn = () => new Promise((resolve) => schedule(0, resolve));
    const calls = {};
    const background = {};
    const own = asClient(callsOn(disk, name), disk);
    const { skews = [0] } = disk.traits;
    const skew = skews[this.#spawned++ % skews.length];
    for (const [call, real] of Object.entries(own)) {
      calls[call] = (...args) => {
        disk.now += 0.01;
        return this.intercept(real, args, { name: call, process });
      };
      if (this.interleaved) background[call] = (...args) => turn().then(() => calls[call](...args));
    }
    if (this.interleaved && disk.traits.windows) {
      background.rename = async (from, to) => {
        await turn();
        // Windows renames through a handle on the source. Without one, the target is never touched.
        if (!own.lstat(from)) return calls.rename(from, to);
        const { node } = disk.walk(to.slice(6).replaceAll("\\", "/"), false);
        if (node?.kind === "file") node.hiddenBy = name;
        await turn();
        if (node) node.hiddenBy = undefined;
        calls.rename(from, to);
      };
    }
    return Object.assign(process, {
      pause: (ms) => process.resumes = disk.now + ms,
      kill() {
        process.resumes = Infinity;
        disk.alive.delete(name);
        for (const handle of disk.handles) if (handle.owner === name) disk.handles.delete(handle);
        for (const node of disk.nodes.values()) {
          if (node.hiddenBy === name) node.hiddenBy = undefined;
        }
      },
      fs: {
        windows: disk.traits.windows === true,
        caseBlind: disk.traits.windows === true,
        offers: (feature) =>
          ["exchange", "startWriteBack"].includes(feature) && !disk.traits.windows,
        cwd: () => disk.spell("/"),
        tempDirectory: () => disk.spell("/tmp"),
        calls,
        background,
        clock: {
          now: () => disk.now + skew,
          elapsed: () => disk.now,
          sleepSync: (ms) => void (disk.now += Math.max(ms, 0.01)),
          after: (ms, run, weak) => schedule(disk.now + Math.max(ms, 0.01), run, weak),
          random: (bytes) =>
            (bytes < 4 ? Math.floor(this.random() * 256 ** bytes) : ++disk.counter)
              .toString(16).padStart(bytes * 2, "0"),
        },
        processes: {
          spareDescriptors: () => undefined,
          self: () => anonymous ? undefined : name,
          status: (other) =>
            anonymous || !other.startsWith(scope)
              ? "unknown"
              : disk.alive.has(other)
              ? "alive"
              : "dead",
        },
      },
    });
  }

  #pick() {
    const due = (event) => Math.max(event.at, event.process.resumes);
    const live = [...this.#events].filter((event) => due(event) < Infinity);
    if (live.length === 0) return undefined;
    this.disk.now = Math.max(this.disk.now, Math.min(...live.map(due)));
    const ready = live.filter((event) => due(event) <= this.disk.now);
    return ready[Math.floor(this.random() * ready.length)];
  }

  /** Lets the processes run until `promise` settles. */
  async finish(promise) {
    let done = false;
    promise.then(() => done = true, () => done = true);
    const deadline = this.disk.now + 600_000;
    for (let idle = 0; !done;) {
      // Nothing here waits for real time, so a process gets as far as it can in a few microtasks.
      const rounds = [...this.#events].some((event) => event.at === 0) ? 8 : 60;
      for (let i = 0; i < rounds && !done; i++) await undefined;
      if (done) break;
      this.beforeEvent();
      const event = this.#pick();
      if (this.disk.now > deadline || (!event && ++idle > 1000)) throw new Error("Deadlock");
      if (!event) continue;
      idle = 0;
      this.#events.delete(event);
      event.run();
    }
    return await promise;
  }
}
