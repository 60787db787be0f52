// A job that blocks its thread under the lock, as one that calls `execSync` does.

import assert from "node:assert/strict";
import { onOneRuntime, runtimes, start } from "../support/children.ts";
import { inDirectory, put, windows } from "../support/harness.ts";

/** Longer than the default `stale`. */
const WAIT = { timeout: 12_000 };

inDirectory("a blocked holder keeps its lock, unless it is stopped or gave a stale", async (t) => {
  const cases = runtimes.flatMap((runtime) => [
    { runtime, keeps: true },
    { runtime, stale: 1000 },
    ...windows ? [] : [{ runtime, stopped: true }],
  ]);
  await Promise.all(cases.map(async ({ runtime, keeps, stale, stopped }, i) => {
    const file = t.at(`${i}`);
    // Deno may touch nothing but the directory.
    const holder = start(runtime, "block.ts", stale ? [file, stale] : [file], t.dir);
    try {
      await holder.said("held");
      if (stopped) holder.signal("SIGSTOP");
      const taking = t.api.lock(file, keeps ? WAIT : {});
      if (keeps) await assert.rejects(taking, { code: "ELOCKED" }, runtime);
      else await (await taking).release();
      put(`${file}.go`, "");
      if (stopped) holder.signal("SIGCONT");
      assert.equal(await holder.output(), `held\n${keeps ? "kept" : "lost"}\n`, runtime);
    } finally {
      await holder.kill();
    }
  }));
}, onOneRuntime);
