// Outside Linux, a process's name must tell machines apart that have one host name.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { parseHolder } from "../../atomic/core/disk/names.ts";
import { systemProcesses } from "../../runtime/processes.ts";
import { extract } from "../released/releases.ts";
import { onOneRuntime } from "../support/children.ts";
import { inDirectory, windows } from "../support/harness.ts";

/** A process that finds no other on its own machine, unless `exists` says so. */
function probe(pid, uptime, more = {}) {
  return { linux: false, pid, hostname: () => "pc", uptime, exists: () => false, ...more };
}

/** The uptime of a machine that booted at that many seconds since 1970. */
const bootedAt = (seconds) => () => Date.now() / 1000 - seconds;
const holder = systemProcesses(probe(1, bootedAt(1e9))).self();
const statusFor = (...args) => systemProcesses(probe(2, ...args)).status(holder);

test("a process of the same machine and boot is judged, though uptimes are rounded", () => {
  for (const boot of [1e9 - 1, 1e9, 1e9 + 1]) {
    assert.equal(statusFor(bootedAt(boot)), "dead");
    assert.equal(statusFor(bootedAt(boot), { exists: () => true }), "alive");
  }
});

test("a process of another machine is unknown, also if that has the same name", () => {
  for (const exists of [() => false, () => true]) {
    for (const boot of [1e9 - 3, 1e9 + 3]) {
      assert.equal(statusFor(bootedAt(boot), { exists }), "unknown");
    }
    assert.equal(statusFor(bootedAt(1e9), { exists, hostname: () => "other" }), "unknown");
  }
});

test("a process that may not learn its uptime has no name, and judges nobody", () => {
  const processes = systemProcesses(probe(2, () => assert.fail("not permitted")));
  assert.deepEqual([processes.self(), processes.status(holder)], [undefined, "unknown"]);
});

inDirectory("the first release and this one read each other's names as unknown", async (t) => {
  extract("5c114b59a9afec70f53cd46f41bc1557e396666d", t.dir);
  const load = (file) => import(pathToFileURL(path.join(t.dir, file)).href);
  const old = (await load("runtime/processes.ts")).systemProcesses(probe(3));
  const names = await load("atomic/core/names.ts");
  assert.equal(names.parseHolder(`0123456789abcdef-${holder}`).process, holder);
  assert.equal(parseHolder(`0123456789abcdef-${old.self()}`).process, old.self());
  assert.equal(old.status(holder), "unknown");
  assert.equal(systemProcesses(probe(2, bootedAt(1e9))).status(old.self()), "unknown");
}, { skip: onOneRuntime.skip || windows });
