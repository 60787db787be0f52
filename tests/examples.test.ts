import assert from "node:assert/strict";
import { test } from "node:test";
import { start, thisRuntime } from "./support/children.ts";

test("the demo shows a torn plain write, a whole atomic one, appends and paths", async () => {
  const output = await start(thisRuntime, "../../examples/demo.ts").output();
  assert.match(output, /plain +left TORN +\{ "balance": 250, "o\n/);
  assert.match(output, /atomic left whole .*the old version" \}\n/);
  assert.ok(
    output.includes("built\n  tested\n  shipped") && output.includes("\\\\?\\C:\\report\n"),
  );
});
