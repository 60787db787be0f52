// download.mjs HOW URL FILE: streams a download to a file, and prints the SHA-256 of what passed.
// HOW is "fetch" or "http". It says "writing" once the call has been made.

import { createHash } from "node:crypto";
import http from "node:http";
import process from "node:process";
import { writeAtomic } from "@intact/fs";

const [how, url, file] = process.argv.slice(2);
const hash = createHash("sha256");
let writing;
if (how === "fetch") {
  const hashing = new TransformStream({
    transform(chunk, controller) {
      hash.update(chunk);
      controller.enqueue(chunk);
    },
  });
  writing = writeAtomic(file, (await fetch(url)).body.pipeThrough(hashing), {
    lock: true,
  });
} else {
  const response = await new Promise((resolve, reject) =>
    http.get(url, resolve).on("error", reject)
  );
  response.on("data", (chunk) => hash.update(chunk));
  writing = writeAtomic(file, response, { lock: true });
}
console.log("writing");
await writing;
console.log(hash.digest("hex"));
