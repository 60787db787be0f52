// Runs the checks on one file system, with each runtime on either side.

import fs from "node:fs";
import process from "node:process";
import { withScratch } from "../support/rig.ts";
import { PROMISES } from "./checks.ts";
import { startClient } from "./client.ts";

/** What a check may fail with where the file system lacks a feature, and the error says so. */
const REFUSAL = /no symbolic link c(an|ould) be made there/;

const CHECKS = Object.entries(PROMISES).flatMap(([promise, checks]) =>
  Object.entries(checks).map(([name, check]) => ({ promise, name, check }))
);

/** Those of `items` that are the `turn`th of three runtimes' to do. INTACT_CHECK narrows them. */
export function shareOf(items, turn, short) {
  return items.filter(({ name }) => name.includes(process.env.INTACT_CHECK ?? ""))
    .filter((_, i) => !short || i % 3 === turn % 3);
}

async function runChecks(roots, clients, pair, checks) {
  const outcomes = [];
  for (const { promise, name, check } of checks) {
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
    const refused = REFUSAL.test(error?.message) && !error.committed;
    outcomes.push({
      promise,
      check: `${name} (${pair})`,
      result: !error ? "yes" : refused ? "refused" : "committed" in error ? "may fail" : "no",
      problem: error?.message.slice(0, 400),
    });
  }
  return outcomes;
}

/**
 * `commands` start the agent on each runtime. `body` gets a function that takes the directories of a
 * file system's two clients and returns the outcome of each check, and a client of each runtime. In
 * the `short` form each check is made by one pair of runtimes, and by another on the next file system.
 */
export async function withClients(commands, body, short = false) {
  const names = Object.keys(commands);
  let turn = 0;
  const pairs = names.map((name, i) => [name, names[(i + 1) % names.length]]);
  const clients = pairs.map((pair) => pair.map((name) => startClient(commands[name])));
  try {
    return await body(async (roots, first = turn++) =>
      (await Promise.all(
        pairs.map((pair, i) =>
          runChecks(roots, clients[i], pair.join("+"), shareOf(CHECKS, first + i, short))
        ),
      )).flat(), Object.fromEntries(names.map((name, i) => [name, clients[i][0]])));
  } finally {
    await Promise.all(clients.flat().map((client) => client.stop()));
  }
}
