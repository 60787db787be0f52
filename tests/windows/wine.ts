// Wine prefixes in a scratch directory, and Windows programs run in them.

import fs from "node:fs";
import path from "node:path";
import { launch, repository } from "../support/children.ts";
import { CHECKOUT, inChroot } from "./chroot.ts";

/** A program that hangs is ended after this long, and so fails. */
const DEADLINE = 1_500_000;

/** Output goes through a file, since a Windows program cannot open a Unix pipe. */
const SESSION = `
  cd "$1"; log=$2; shift 2
  /usr/lib/wine/wine64 "$@" </dev/null >>"$log" 2>&1
  status=$?
  /usr/lib/wine/wineserver64 -k
  exit $status
`;

/** Wine's drive Z: is the Unix root. */
export const onDriveZ = (file) => `Z:${file.replace(repository, CHECKOUT).replaceAll("/", "\\")}`;

const running = new Set();

export async function stopAll() {
  await Promise.all([...running].map((session) => session.kill()));
}

/** Runs one program at a time. Every file call of a prefix passes through its one server. */
export class Prefix {
  #scratch;
  #home;
  #started = 0;

  /** Programs see the repository and `scratch`, and nothing else of this machine. */
  static async create(scratch) {
    const prefix = new Prefix();
    prefix.#scratch = scratch;
    prefix.#home = fs.mkdtempSync(path.join(scratch, "wine-"));
    const setup = prefix.start(["winecfg", "-v", "win10"]);
    if (await setup.exited === 0) return prefix;
    throw new Error(`Wine did not start:\n${setup.stdout}${setup.stderr}`);
  }

  /** Returns `exited`, and once that has resolved `stdout` and `stderr`. */
  start(command, variables = {}) {
    const log = path.join(this.#home, `${this.#started++}.log`);
    fs.writeFileSync(log, "");
    const env = Object.entries({
      WINEPREFIX: path.join(this.#home, "prefix"),
      WINEARCH: "win64",
      WINEDEBUG: "-all",
      // No offer to download Mono or Gecko, and no menu entries.
      WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe=",
      HOME: this.#home,
      PATH: "/usr/bin",
      // The locale decides which file names Wine can store.
      LC_ALL: "C.UTF-8",
      NO_COLOR: "1",
      DENO_NO_UPDATE_CHECK: "1",
      ...variables,
    }).map(([name, value]) => `${name}=${value}`);
    // `node_modules` may be a link to somewhere else.

    const modules = [path.join(repository, "node_modules")]
      .filter((directory) => fs.lstatSync(directory).isSymbolicLink());
    const shared = [...modules, this.#scratch]
      .map((each) => fs.realpathSync(each));
    const script = ["sh", "-c", SESSION, "sh", CHECKOUT, log, ...command];
    const session = launch(inChroot(["env", "-i", ...env, ...script], shared));
    running.add(session);
    const timer = setTimeout(() => {
      session.stderr += `It was ended after ${DEADLINE / 1000} seconds.\n`;
      session.signal("SIGKILL");
    }, DEADLINE);
    session.exited = session.exited.finally(() => {
      clearTimeout(timer);
      running.delete(session);
      session.stdout = fs.readFileSync(log, "utf8");
    });
    return session;
  }
}
