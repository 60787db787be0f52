// Real jobs for the installed package: downloads, shared appends and a package.json.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";
import { launch, repository } from "../support/children.ts";
import { bytesOf, sha256 } from "../support/files.ts";
import { list, put, range, read, until } from "../support/harness.ts";
import { home, nameOf, packed, RUNTIMES } from "./installed.ts";

/** About 6 MiB of text, in which no two lines are alike. */
const DOWNLOAD = range(100_000).map((i) => `${sha256(String(i))}\n`).join("");

const inPacked = (runtime, ...args) => launch([...runtime, ...args], { cwd: packed });
const freshFile = () => path.join(fs.mkdtempSync(path.join(home, "job-")), "download.txt");

/** Downloads from a local server to `file`, and runs `meanwhile` once the write has been called. */
async function download(runtime, how, file, meanwhile = () => {}) {
  const server = http.createServer((_, response) => response.end(DOWNLOAD));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  const child = launch([...runtime, "download.mjs", how, url, file], {
    cwd: packed,
    env: { NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" },
    timeout: 60_000,
  });
  try {
    await child.said("writing");
    await meanwhile();
    const hashed = (await child.output()).split("\n")[1];
    const stored = bytesOf(file);
    assert.deepEqual(
      { hashed, stored: sha256(stored), size: stored.length },
      {
        hashed: sha256(DOWNLOAD),
        stored: sha256(DOWNLOAD),
        size: DOWNLOAD.length,
      },
    );
    assert.deepEqual(list(path.dirname(file)), [path.basename(file)]);
  } finally {
    await child.kill();
    server.closeAllConnections();
    server.close();
  }
}

const STREAMS = {
  fetch: "a fetch body that is hashed on its way",
  http: "a node:http response that a listener hashes",
};

for (const [i, runtime] of RUNTIMES.entries()) {
  for (const [how, stream] of Object.entries(STREAMS)) {
    test(`on ${nameOf(i)}, ${stream} is stored whole`, () => download(runtime, how, freshFile()));

    test(`on ${nameOf(i)}, ${stream} is stored whole after a wait for the lock`, async () => {
      const file = freshFile();
      const holder = inPacked(runtime, "hold.mjs", file);
      try {
        await holder.said("held");
        await download(runtime, how, file, async () => {
          const inLine = () => list(path.dirname(file)).some((name) => name.endsWith("-wait"));
          await until(inLine, "a line for the lock");
          holder.stdin.end("\n");
          await holder.output();
        });
      } finally {
        await holder.kill();
      }
    });
  }

  test(`on ${nameOf(i)}, updateJson changes one value of a real package.json and no more`, async () => {
    const dir = path.dirname(freshFile());
    const texts = ["typescript", "esbuild", "write-file-atomic"]
      .map((name) => read(path.join(repository, "node_modules", name, "package.json")));
    const files = texts.map((text, n) => put(path.join(dir, `${n}.json`), text));
    await inPacked(runtime, "bump.mjs", "99.0.0-next", ...files).output();
    for (const [n, text] of texts.entries()) {
      assert.equal(JSON.parse(read(files[n])).version, "99.0.0-next");
      assert.equal(
        read(files[n]),
        text.replace(/(?<="version": ")[^"]+/, "99.0.0-next"),
      );
    }
  });
}

for (
  const [age, trio] of [["oldest", RUNTIMES.slice(0, 3)], [
    "newest",
    RUNTIMES.slice(3),
  ]]
) {
  test(`the ${age} Deno, Bun and Node append to one download together, and lose no line`, async () => {
    const [file, count] = [freshFile(), 20];
    await download(trio[0], "fetch", file);
    const children = trio.map((runtime, i) => inPacked(runtime, "append.mjs", file, i, count));
    try {
      for (const child of children) await child.said("ready");
      for (const child of children) child.stdin.end("\n");
      await Promise.all(children.map((child) => child.output()));
    } finally {
      await Promise.all(children.map((child) => child.kill()));
    }
    const text = read(file);
    assert.equal(sha256(text.slice(0, DOWNLOAD.length)), sha256(DOWNLOAD));
    // The sort is stable, so this also checks the order of each process's lines.
    assert.deepEqual(
      text.slice(DOWNLOAD.length).split(/(?<=\n)/).sort((a, b) => parseInt(a) - parseInt(b)),
      range(trio.length).flatMap((i) => range(count).map((n) => `${i} ${n}\n`)),
    );
    assert.deepEqual(list(path.dirname(file)), [path.basename(file)]);
  });
}
