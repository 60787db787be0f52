// Makes calls of the library in other processes: under a wrapper, or as another user.

import fs from "node:fs";
import path from "node:path";
import { binaries, commandFor, launch, repository, thisRuntime } from "../support/children.ts";
import { scratchDirectory } from "../support/harness.ts";

export const formOf = (api) => api.sync ? "Sync" : "async";

/** The command line of call.ts, for the same form as `api`. */
export function callCommand(api, name, args, runtime = thisRuntime) {
  return commandFor(runtime, "call.ts", [formOf(api), name, JSON.stringify(args)]);
}

/** `{ code, message, committed }` of a started call. The code is "ok" if it resolved. */
export async function outcomeOf(child) {
  return JSON.parse((await child.output()).trim().split("\n").at(-1));
}

/** Copies the sources and the runtime, since the repository may be where only root can read. */
function copyForAll(home, layer) {
  const copy = (from, to) => {
    if (fs.statSync(from).isDirectory()) {
      fs.mkdirSync(to, { recursive: true });
      fs.chmodSync(to, 0o755);
      for (const name of fs.readdirSync(from)) {
        if (!/^(\..*|node_modules|dist)$/.test(name)) {
          copy(path.join(from, name), path.join(to, name));
        }
      }
    } else if (/(\.ts|package\.json)$/.test(from)) {
      fs.copyFileSync(from, to);
      fs.chmodSync(to, 0o644);
    }
  };
  copy(repository, home);
  for (const name of layer && thisRuntime === "node" ? ["koffi", "@koromix"] : []) {
    const [from, to] = [repository, home].map((top) => path.join(top, "node_modules", name));
    fs.cpSync(from, to, { recursive: true, dereference: true });
  }
  const binary = path.join(home, "runtime.bin");
  fs.copyFileSync(binaries[thisRuntime], binary);
  fs.chmodSync(binary, 0o755);
  return binary;
}

/**
 * Starts commands for this runtime as other users. Call `dispose` when done. Without `layer`, Deno
 * may only read and write, and Node finds no koffi. Bun always has the native layer.
 */
export function otherUsers({ layer = true } = {}) {
  let home, binary;
  return {
    launchAs({ uid, groups = [] }, [_binary, ...args]) {
      binary ??= copyForAll(home ??= scratchDirectory(), layer);
      const own = path.join(home, `home-${uid}`);
      fs.mkdirSync(own, { recursive: true });
      fs.chownSync(own, uid, uid);
      const ids = [`--reuid=${uid}`, `--regid=${uid}`, `--groups=${[uid, ...groups]}`];
      const env = { HOME: own, DENO_DIR: own, XDG_CACHE_HOME: own, NODE_COMPILE_CACHE: own };
      const moved = args.map((word) => word.replace(repository, `${home}/`))
        .flatMap((word) => word === "-A" && !layer ? ["--allow-read", "--allow-write"] : [word]);
      return launch(["setpriv", ...ids, binary, ...moved], { cwd: home, env });
    },
    dispose() {
      if (home) fs.rmSync(home, { recursive: true, force: true });
    },
  };
}
