// Starts agent.ts, and gives it orders.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

/**
 * Each method of the result is an order. In a PID namespace of its own the agent cannot see whether
 * another is alive, just as on another machine.
 */
export function startClient(command) {
  const child = spawn("unshare", ["--pid", "--kill-child", ...command], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const waiting = new Map();
  let ids = 0;
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { id, value, error } = JSON.parse(line);
    const { resolve, reject } = waiting.get(id);
    if (error) reject(Object.assign(new Error(error.message), error));
    else resolve(value);
  });
  const closed = once(child, "close");
  const died = closed.then(([code]) => Promise.reject(new Error(`The client ended with ${code}`)));
  died.catch(() => {});
  const send = (order, args) =>
    Promise.race([
      died,
      new Promise((resolve, reject) => {
        waiting.set(++ids, { resolve, reject });
        child.stdin.write(`${JSON.stringify({ id: ids, order, args })}\n`);
      }),
    ]);
  const stop = () => (child.stdin.end(), closed);
  return new Proxy({}, {
    get: (_, order) => order === "stop" ? stop : (...args) => send(order, args),
  });
}
