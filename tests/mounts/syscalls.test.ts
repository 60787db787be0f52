// System calls that fail beneath the runtime, by strace's injection.

import assert from "node:assert/strict";
import { launch } from "../support/children.ts";
import { assertOnly, both, inDirectory, put, read } from "../support/harness.ts";
import { callCommand, outcomeOf } from "./calls.ts";

const SYNCS = "fsync,fdatasync";

/** Makes a call in which `calls` fail, on the path `only` if given. Also returns those that did. */
async function inject({ api, at }, name, { calls, error, only }) {
  const file = put(at("data", "file"), "old");
  // koffi syncs standard output and then standard error at exit, and hangs if the second fails.
  const when = calls === SYNCS && !only ? ":when=1" : "";
  const strace = [
    ...["strace", "-f", "--seccomp-bpf", "-qq", "-y", "-o", at("trace")],
    ...["-e", `trace=${calls}`, "-e", `inject=${calls}:error=${error}${when}`],
    ...(only ? ["-P", only] : []),
  ];
  const outcome = await outcomeOf(launch([...strace, ...callCommand(api, name, [file, "new"])]));
  const trace = read(at("trace"));
  assert.match(trace, /INJECTED/);
  return { ...outcome, file, trace };
}

for (const [name, changed] of [["writeAtomic", "new"], ["appendAtomic", "oldnew"]]) {
  both(`${name}() keeps the old file when the file's sync fails`, async (context) => {
    const { code, committed, file, trace } = await inject(context, name, {
      calls: SYNCS,
      error: "EIO",
    });
    assert.deepEqual({ code, committed }, { code: "EIO", committed: false });
    assertOnly(file, "old");
    // Linux reports a lost write once, so a second sync would succeed with the data gone.
    assert.equal(trace.match(/sync\(\d+<.*\.intact-tmp-/g).length, 1);
  });

  both(`${name}() says committed when the directory's sync fails`, async (context) => {
    const fault = { calls: SYNCS, error: "EIO", only: context.at("data") };
    const { code, committed, message, file } = await inject(context, name, fault);
    assert.deepEqual({ code, committed }, { code: "EIO", committed: true });
    assert.match(message, /a power cut may undo it/);
    assertOnly(file, changed);
  });
}

both("writeAtomic() succeeds where directories cannot be synced at all", async (context) => {
  const fault = { calls: SYNCS, error: "EINVAL", only: context.at("data") };
  const { code, file } = await inject(context, "writeAtomic", fault);
  assert.equal(code, "ok");
  assertOnly(file, "new");
});

both("writeAtomic() reports a quota that only the sync runs into", async (context) => {
  const { code, file } = await inject(context, "writeAtomic", { calls: SYNCS, error: "EDQUOT" });
  assert.equal(code, "EDQUOT");
  assertOnly(file, "old");
});

both("writeAtomic() keeps the old file when the rename fails", async (context) => {
  const fault = { calls: "/^rename", error: "EIO" };
  const { code, committed, file } = await inject(context, "writeAtomic", fault);
  assert.deepEqual({ code, committed }, { code: "EIO", committed: false });
  assertOnly(file, "old");
});

for (const error of ["ENOSYS", "EOPNOTSUPP", "EMLINK", "EFBIG", "ENFILE", "ETXTBSY", "ENODEV"]) {
  inDirectory(`${error} has the same code on every runtime`, async (context) => {
    const { code } = await inject(context, "writeAtomic", { calls: "/^rename", error });
    assert.equal(code, error.replace("OPNOTSUPP", "NOTSUP"));
  });
}
