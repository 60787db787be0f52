// Runs main_calls.ts where the suite cannot run: on an old Deno, and with scoped permissions.

import { denoBuild } from "./builds.ts";

const CASES = [
  { version: "2.3", scoped: false, long: false },
  { version: "2.3", scoped: false, long: true },
  ...["2.3", "2.7", "2.9"].flatMap((version) =>
    [false, true].map((long) => ({ version, scoped: true, long }))
  ),
];

async function runCase(prefix, { version, scoped, long }) {
  // Drive Z: has the serial number 0, which would hide a device that Deno does not report.
  const dir = `C:\\calls-${version}-${scoped}-${long}`;
  const permissions = scoped ? [`--allow-read=${dir}`, `--allow-write=${dir}`] : ["-A"];
  const flags = ["--quiet", "--no-check", "--no-config", "--no-npm", "--no-prompt", ...permissions];
  const script = ["tests/windows/main_calls.ts", dir, long ? "5" : "0"];
  const child = prefix.start([denoBuild(version), "run", ...flags, ...script]);
  const code = await child.exited;
  const count = (line) => child.stdout.match(line)?.length ?? 0;
  const passed = count(/^ok /gm);
  const failed = count(/^not ok /gm) || (code === 0 && passed > 0 ? 0 : 1);
  if (failed > 0) console.log(`${child.stdout}${child.stderr}`.replace(/^ok .*\n/gm, ""));
  const how = `${scoped ? "scoped permissions" : "-A"}${long ? " and long paths" : ""}`;
  console.log(`deno ${version} with ${how} passes ${passed} and fails ${failed}`);
  return { passed, failed };
}

export async function runMainCalls(prefix) {
  const results = [];
  for (const each of CASES) results.push(await runCase(prefix, each));
  return results;
}
