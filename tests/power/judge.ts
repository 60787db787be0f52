// Says what a cut did to a workload's files.

import assert from "node:assert/strict";
import { apiOf } from "../support/harness.ts";
import { workloads } from "./workloads.ts";

/** Recovers and reads what `cut` left in `dir`, and then writes once more. */
export async function judge({ workload, form }, { midFlight, acknowledged }, dir) {
  const api = apiOf(form === "Sync");
  let found;
  try {
    await workload.recover?.(dir, api);
    found = await workload.read(dir);
  } catch (error) {
    return { verdict: "torn", problem: error.message };
  }
  const problem = `found version ${found} after ${acknowledged} was acknowledged`;
  if (found < acknowledged) return { verdict: "lost", problem };
  if (!(found <= acknowledged + (midFlight ? 1 : 0))) return { verdict: "torn", problem };
  if (!workloads.includes(workload)) return { verdict: "whole" };
  try {
    await workload.step(api, dir, found + 1);
    assert.equal(await workload.read(dir), found + 1);
    return { verdict: "whole" };
  } catch (error) {
    return { verdict: "stuck", problem: `the next write failed: ${error.message}` };
  }
}
