// Lets the heartbeat's thread go idle three times, and waits each time until it has ended.
import fs from "node:fs";
import { touchThread } from "../../runtime/touch_thread.ts";
import { delay, range, until } from "../support/harness.ts";

const nameOf = (id) => fs.readFileSync(`/proc/self/task/${id}/comm`, "utf8");
function threads() {
  try {
    return fs.readdirSync("/proc/self/task").filter((id) => /^worker(-\d+)?$/im.test(nameOf(id)))
      .length;
  } catch {
    // One has just ended.
    return NaN;
  }
}
let becomeIdle;
const keepTouching = touchThread({ after: (_, callback) => (becomeIdle = callback, () => {}) });
for (const _ of range(3)) {
  const stop = keepTouching("no such directory", 0);
  await until(() => threads() === 1, "the thread's start");
  await delay(300);
  stop();
  becomeIdle();
  await until(() => threads() === 0, "the thread's end");
}
console.log("ended");
