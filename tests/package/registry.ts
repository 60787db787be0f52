// An npm registry on this machine that has only the given tarballs.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";

/** Runs `body` with the registry's address. */
export async function withRegistry(tarballs, body) {
  const answers = new Map();
  const server = http.createServer((request, response) => {
    const answer = answers.get(decodeURIComponent(request.url));
    response.writeHead(answer ? 200 : 404).end(answer);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  for (const file of tarballs) {
    const manifest = JSON.parse(execFileSync("tar", ["-xOzf", file, "package/package.json"]));
    const { name, version } = manifest;
    const [bytes, place] = [
      fs.readFileSync(file),
      `/${name}/-/${name.split("/")[1]}-${version}.tgz`,
    ];
    const integrity = `sha512-${createHash("sha512").update(bytes).digest("base64")}`;
    const versions = { [version]: { ...manifest, dist: { tarball: url + place, integrity } } };
    // A client may hold back a version that is new, or has no date.
    const time = { [version]: new Date(1e12) };
    answers.set(place, bytes);
    answers.set(
      `/${name}`,
      JSON.stringify({ name, "dist-tags": { latest: version }, versions, time }),
    );
  }
  try {
    return await body(url);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}
