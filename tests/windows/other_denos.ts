// Runs main_calls.ts where the suite cannot run: on an old Deno, and with scoped permissions.

import { denoBuild } from "./builds.ts";

const CASES = [
  ...[false, true].map((long) => ({ version: "2.3", rights: "-A", long })),
  { version: "2.9", rights: "-RW", long: false },
  ...["2.3", "2.7", "2.9"].flatMap((version) =>
    [false, true].map((long) => ({ version, rights: "scoped", long }))
  ),
];

async function runCase(prefix, { version, rights, long }) {
  // Drive Z: has the serial number 0, which would hide a device that Deno does not report.
  const dir = `C:\\calls-${version}-${rights}-${long}`;
  const scoped = rights === "scoped";
  const permissions = scoped ? [`--allow-read=${dir}`, `--allow-write=${dir}`] : [rights];
  const flags = ["--quiet", "--no-check", "--no-config", "--no-npm", "--no-prompt", ...permissions];
  const script = ["tests/windows/main_calls.ts", dir, long ? "5" : "0"];
  const child = prefix.start([denoBuild(version), "run", ...flags, ...script]);
  const code = await child.exited;
  const count = (line) => child.stdout.match(line)?.length ?? 0;
  const passed = count(/^ok /gm);
  const failed = count(/^not ok /gm) || (code === 0 && passed > 0 ? 0 : 1);
  if (failed > 0) console.log(`${child.stdout}${child.stderr}`.replace(/^ok .*\n/gm, ""));
  const how = `${scoped ? "scoped permissions" : rights}${long ? " and long paths" : ""}`;
  console.log(`deno ${version} with ${how} passes ${passed} and fails ${failed}`);
  return { passed, failed };
}

export async function runMainCalls(prefix) {
  const results = [];
  for (const each of CASES) results.push(await runCase(prefix, each));
  return results;
}
