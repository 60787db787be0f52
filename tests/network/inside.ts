// inside.ts NAME…: the guest's part. It leaves the outcomes on each file system in /job.

import fs from "node:fs";
import process from "node:process";
import { withClients } from "../conformance/suite.ts";
import { run } from "../support/rig.ts";
import { cutPower } from "./cuts.ts";
import { FILE_SYSTEMS } from "./file_systems.ts";

const commands = {
  deno: ["/tools/deno/deno", "run", "-A", "--no-config", "/job/agent.mjs"],
  bun: ["/tools/bun/bin/bun.exe", "/job/agent.mjs"],
  node: ["/tools/node/bin/node", "/job/agent.mjs"],
};

const short = !process.env.INTACT_LONG;
const outcomes = {};
await withClients(commands, async (check, clients) => {
  for (const name of process.argv.slice(2)) {
    const { kind, cuts } = FILE_SYSTEMS[name];
    await run("bash", "-ec", `. /rig/mounts.sh; ${kind} >/dev/console 2>&1`);
    outcomes[name] = await check(["a", "b"].map((side) => fs.realpathSync(`/mnt/${kind}/${side}`)));
    if (cuts) outcomes[name].push(...await cutPower(kind, clients, short));
  }
}, short);
fs.writeFileSync("/job/outcomes.json", JSON.stringify(outcomes));
