// The library beside Deno's standard library. Only `deno task test:std` runs this.

import { assertEquals, assertNotEquals } from "@std/assert";
import { crypto } from "@std/crypto";
import { copy, ensureDir, walk } from "@std/fs";
import { join, relative } from "@std/path";
import { toNamespacedPath } from "@std/path/windows/to-namespaced-path";
import { afterEach, beforeEach, describe, it } from "@std/testing/bdd";
import { isTempPath, publishDir, sweep, tempDir, toExtendedPath, writeAtomic } from "../../mod.ts";

async function filesIn(root) {
  const entries = await Array.fromAsync(walk(root, { includeDirs: false }));
  return entries.map(({ path }) => relative(root, path).replaceAll("\\", "/")).sort();
}

describe("on real files", () => {
  let dir;
  const at = (...names) => join(dir.path, ...names);
  beforeEach(async () => void (dir = await tempDir()));
  afterEach(() => dir[Symbol.asyncDispose]());

  it("@std/fs fills a release, and walks it", async () => {
    await ensureDir(at("build", "assets"));
    for (const name of ["index.html", "assets/app.js"]) await writeAtomic(at("build", name), name);
    await publishDir(at("site"), async (release) => {
      await copy(at("build"), release, { overwrite: true });
      await ensureDir(join(release, "cache"));
    });
    assertEquals(await filesIn(await Deno.realPath(at("site"))), ["assets/app.js", "index.html"]);
    assertEquals(await Deno.readTextFile(at("site", "assets", "app.js")), "assets/app.js");
  });

  it("sweep() removes just what isTempPath() picks from a walk", async () => {
    await ensureDir(at("a", "b"));
    for (const name of ["a/data", "a/b/.intact-tmp-0123456789abcdef"]) {
      await Deno.writeTextFile(at(name), "");
    }
    const scratch = (await filesIn(at())).filter((path) => isTempPath(path)).map((path) =>
      at(path)
    );
    assertEquals(await sweep(at(), { recursive: true, olderThan: 0 }), scratch);
    assertEquals(await filesIn(at()), ["a/data"]);
  });

  it("@std/crypto computes the digests in the checksum files", async () => {
    for (const text of ["old", "new".repeat(1e6)]) {
      await writeAtomic(at("f"), text, { checksum: true, backup: true });
    }
    for (const name of ["f", "f.bak"]) {
      const digest = await crypto.subtle.digest("SHA-256", (await Deno.open(at(name))).readable);
      const hex = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0"))
        .join("");
      assertEquals(await Deno.readTextFile(at(`${name}.sha256`)), `${hex}  ${name}\n`);
    }
  });
});

describe("toExtendedPath() and toNamespacedPath()", () => {
  it("agree on ordinary paths", () => {
    for (
      const path of [
        "C:\\",
        "C:\\a\\b.txt",
        "c:/a//b/./c/../é.txt",
        "C:\\..\\a",
        `C:\\${"long\\".repeat(100)}name`,
        "\\\\server\\share\\a\\..\\b",
        "//server/share/a",
        "\\\\?\\C:\\a",
      ]
    ) assertEquals(toExtendedPath(path), toNamespacedPath(path));
  });

  /** In each, ours names the file that Windows would open for the ordinary path. */
  const DIFFERENCES = {
    "final dots and spaces go": ["C:\\a\\report. ", "\\\\?\\C:\\a\\report"],
    "a directory's single final dot goes": ["C:\\a.\\b", "\\\\?\\C:\\a\\b"],
    "a final separator stays": ["C:\\a\\", "\\\\?\\C:\\a\\"],
    "NUL is the device": ["C:\\a\\nul", "\\\\?\\nul"],
    "a device path is extended": ["\\\\.\\C:\\a", "\\\\?\\C:\\a"],
    "a prefix with forward slashes is normalised": ["//?/C:/a/../b", "\\\\?\\C:\\b"],
  };
  for (const [name, [path, ours]] of Object.entries(DIFFERENCES)) {
    it(`differ on purpose: ${name}`, () => {
      assertEquals(toExtendedPath(path), ours);
      assertNotEquals(toNamespacedPath(path), ours);
    });
  }
});
