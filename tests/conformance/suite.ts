// Runs the checks on one file system, with each runtime on either side.

import fs from "node:fs";
import process from "node:process";
import { withScratch } from "../support/rig.ts";
import { PROMISES } from "./checks.ts";
import { startClient } from "./client.ts";

/** What a check may fail with where the file system lacks a feature, and the error says so. */
const REFUSAL = /no symbolic link c(an|ould) be made there/;

async function runChecks(roots, clients, pair, wanted) {
  const outcomes = [];
  for (const [promise, checks] of Object.entries(PROMISES)) {
    for (const [name, check] of Object.entries(checks).filter(([name]) => wanted(name))) {
      const dir = `${pair}-${outcomes.length}`;
      // Through each client, since one may not see the other's for a while.
      for (const root of roots) fs.mkdirSync(`${root}/${dir}`, { recursive: true });
      const [a, b] = ["a", "b"].map((side, i) =>
        Object.assign(Object.create(clients[i]), {
          side,
          at: (name) => `${roots[i]}/${dir}/${name}`,
        })
      );
      const error = await withScratch((elsewhere) => check({ a, b, elsewhere })).catch((e) => e);
      console.error(
        "TRACE",
        Math.round(performance.now() / 1000),
        pair,
        name,
        error?.message.slice(0, 200) ?? "",
      );
      const refused = REFUSAL.test(error?.message) && !error.committed;
      outcomes.push({
        promise,
        check: `${name} (${pair})`,
        result: !error ? "yes" : refused ? "refused" : "no",
        problem: error?.message.slice(0, 400),
      });
    }
  }
  return outcomes;
}

/**
 * `commands` start the agent on each runtime. `body` gets a function that takes the directories of a
 * file system's two clients, and returns the outcome of each check; and a client of each runtime.
 * INTACT_CHECK narrows the checks to those with its words in their names.
 */
export async function withClients(commands, body) {
  const names = Object.keys(commands);
  const wanted = (name) => name.includes(process.env.INTACT_CHECK ?? "");
  const pairs = names.map((name, i) => [name, names[(i + 1) % names.length]]);
  const clients = pairs.map((pair) => pair.map((name) => startClient(commands[name])));
  try {
    return await body(async (roots) =>
      (await Promise.all(
        pairs.map((pair, i) => runChecks(roots, clients[i], pair.join("+"), wanted)),
      )).flat(), Object.fromEntries(names.map((name, i) => [name, clients[i][0]])));
  } finally {
    await Promise.all(clients.flat().map((client) => client.stop()));
  }
}
