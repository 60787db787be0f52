// Runs processes against one another through a seeded interleaving, with pauses and deaths.

import { FileError } from "../../mod.ts";
import { apiOf } from "../support/harness.ts";
import { Machine } from "./machine.ts";

/** Short enough that a pause outlasts it. */
export const TIMING = { stale: 100, timeout: 20_000 };

/**
 * Each of `workers` is `(api, at) => promise`. Some are paused for longer than `TIMING.stale`, at
 * any step, and one may be killed. Returns how often each happened.
 */
export async function contend(disk, seed, workers, { mutate = (fs) => fs, mishaps = true } = {}) {
  const machine = new Machine(disk, { seed, interleaved: true });
  const counts = { pauses: 0, deaths: 0 };
  const contenders = workers.map((work) => {
    const process = machine.spawn({ anonymous: machine.random() < 0.3 });
    const death = Promise.withResolvers();
    const running = work(apiOf(false, mutate(process.fs)), (path) => disk.spell(path));
    return { process, die: death.resolve, ended: Promise.race([running, death.promise]) };
  });
  // Mishaps go to whoever just did something that matters, since most steps are only waiting.
  machine.intercept = (call, args, { name, process }) => {
    const result = call(...args);
    if (!mishaps || name === "touch" || process.resumes === Infinity) return result;
    const looks = ["lstat", "list", "stat"].includes(name);
    const roll = machine.random() * (looks ? 4 : 1);
    if (roll < 0.03 && counts.pauses < 4) {
      counts.pauses++;
      process.pause(TIMING.stale * (0.5 + 1.5 * machine.random()));
    } else if (roll > 0.03 && roll < 0.036 && counts.deaths === 0) {
      counts.deaths++;
      process.kill();
      contenders.find((each) => each.process === process).die();
    }
    return result;
  };
  await machine.finish(Promise.all(contenders.map((each) => each.ended)));
  for (const { process } of contenders) process.kill();
  return counts;
}

/** "done", or what a lost lock means for the call: "undone", or "unsure" if it had committed. */
export function outcomeOf(promise) {
  return promise.then(() => "done", (error) => {
    if (!(error instanceof FileError) || error.code !== "ELOCKLOST") throw error;
    return error.committed ? "unsure" : "undone";
  });
}
