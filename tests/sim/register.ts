import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { exploreCrashes, exploreFaults } from "./explore.ts";

/** With INTACT_COUNTS set, says how much each test went through. */
export function report(what, count) {
  assert.ok(count > 0, `no ${what}`);
  if (process.env.INTACT_COUNTS) console.log(`counted ${count} ${what}`);
}

/** Two tests for each scenario: a crash at every step, and a fault in every step. */
export function register(scenarios) {
  for (const scenario of scenarios) {
    const name = scenario.traits?.windows ? `${scenario.name} on Windows` : scenario.name;
    const forms = scenario.asyncOnly ? [false] : [false, true];
    test(`${name} keeps the promise at every crash point`, async () => {
      const seen = new Set();
      for (const sync of forms) {
        const { steps, states } = await exploreCrashes(scenario, { sync }, seen);
        report("crash points", steps);
        if (!sync || states > 0) report("crash states", states);
      }
    });
    if (scenario.faults === false) continue;
    test(`${name} keeps the promise when any step fails`, async () => {
      // Both forms run one algorithm, so the second only has to show that its driver passes faults on.
      for (const sync of forms) {
        report("faults", await exploreFaults(scenario, { sync }, sync ? ["EIO"] : undefined));
      }
    });
  }
}

/** The scenario on the POSIX disk and on the Windows one. */
export const everywhere = (
  scenario,
) => [scenario, { ...scenario, traits: { ...scenario.traits, windows: true } }];
