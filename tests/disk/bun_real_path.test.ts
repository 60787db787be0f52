// The answers that Bun's `realpath` can give while a directory is being replaced.

import assert from "node:assert/strict";
import { test } from "node:test";
import { confirmedRealPath } from "../../runtime/bun_real_path.ts";
import { errno } from "../support/harness.ts";

/** Takes its answers off `answers`. One that is no path is an error's code. */
function confirm(answers, exists = true) {
  const ask = () => {
    const answer = answers.shift();
    if (!answer.startsWith("/")) throw errno(answer);
    return answer;
  };
  return confirmedRealPath("/site", ask, () => exists);
}

test("a real path counts once it is the path itself, or has come twice", () => {
  for (
    const answers of [
      ["/site"],
      ["/old-1", "/old-2", "/site"],
      ["ENOENT", "ENOENT", "/site"],
      ["/old-1", "/linked", "/linked"],
      ["/1", "/2", "/3", "/4", "/5"],
    ]
  ) {
    const last = answers.at(-1);
    assert.deepEqual([confirm(answers), answers], [last, []]);
  }
});

test("a failure to find a real path counts unless it is an absence that stat denies", () => {
  assert.throws(() => confirm(["ENOENT", "/site"], false), { code: "ENOENT" });
  assert.throws(() => confirm(["EACCES", "/site"]), { code: "EACCES" });
  assert.throws(() => confirm([...Array(5).fill("ENOENT"), "/site"]), { code: "ENOENT" });
});
