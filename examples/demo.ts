// Kills a plain writer and an atomic one in mid-write, and shows what each left.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { appendAtomic, toExtendedPath, writeAtomic } from "../mod.ts";

const OLD = '{ "balance": 100, "owner": "the old version" }';
const NEW = '{ "balance": 250, "owner": "the new version" }';

/** The new content, from a writer that hangs half-way. */
async function* halfOfIt(): AsyncGenerator<string> {
  yield NEW.slice(0, 20);
  console.log("half-way");
  await new Promise((resolve) => setTimeout(resolve, 60_000));
  yield NEW.slice(20);
}

async function write(how: string, file: string): Promise<void> {
  if (how === "atomic") return await writeAtomic(file, halfOfIt());
  const fd = fs.openSync(file, "w");
  for await (const chunk of halfOfIt()) fs.writeSync(fd, chunk);
}

async function killInMidWrite(how: string, file: string): Promise<void> {
  fs.writeFileSync(file, OLD);
  const flags = "Deno" in globalThis ? ["run", "-A"] : [];
  const writer = spawn(process.execPath, [...flags, fileURLToPath(import.meta.url), how, file]);
  await once(writer.stdout, "data");
  writer.kill("SIGKILL");
  await once(writer, "exit");
  const left = fs.readFileSync(file, "utf8");
  console.log(`  ${how.padEnd(6)} left ${left === OLD ? "whole" : "TORN "}  ${left}`);
}

async function demo(): Promise<void> {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "intact-demo-"));
  try {
    console.log("Two writers replace a file, and each is killed half-way:");
    for (const how of ["plain", "atomic"]) await killInMidWrite(how, path.join(dir, `${how}.json`));

    console.log("\nThree appends at once land whole, and in order:");
    const log = path.join(dir, "events.log");
    await Promise.all(
      ["built", "tested", "shipped"].map((word) => appendAtomic(log, `  ${word}\n`)),
    );
    console.log(fs.readFileSync(log, "utf8"));

    console.log("Windows extended paths, normalised as Windows would:");
    for (const each of ["C:/logs/../report.", "\\\\server\\share\\a.txt", "..\\notes.txt"]) {
      console.log(`  ${each.padEnd(22)} ${toExtendedPath(each, { cwd: "D:\\work\\app" })}`);
    }
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}

const [how, file] = process.argv.slice(2);
await (how && file ? write(how, file) : demo());
