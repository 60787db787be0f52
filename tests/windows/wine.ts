// A Wine prefix of our own in a temporary directory, and programs run in it.

import { execFileSync, spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";
import { repository } from "../support/children.ts";

/** A program that hangs is ended after this long, and so fails. */
const DEADLINE = 600_000;

function find(...names) {
  // Debian keeps wine64 off the PATH, behind a script that asks for the 32-bit Wine too.
  const directories = ["/usr/lib/wine", ...(process.env.PATH ?? "").split(path.delimiter)];
  return names.flatMap((name) => directories.map((directory) => path.join(directory, name)))
    .find((file) => fs.existsSync(file));
}

const tools = {
  wine: find("wine64", "wine"),
  server: find("wineserver64", "wineserver"),
  compiler: find("x86_64-w64-mingw32-gcc"),
};

/** What this machine lacks to run the Windows build of `runtime`. */
export function lacking(runtime) {
  if (process.platform !== "linux" || process.arch !== "x64") return "Linux on x86-64";
  if (!tools.wine || !tools.server) return "Wine (apt-get install wine wine64)";
  if (!find("npm")) return "npm";
  if (runtime === "bun" && !tools.compiler) {
    return "MinGW (apt-get install gcc-mingw-w64-x86-64-win32)";
  }
}

export class Prefix {
  #scratch = fs.mkdtempSync(path.join(os.tmpdir(), "intact-wine-"));
  #root = path.join(this.#scratch, "prefix");
  #started = 0;
  #env = {
    ...process.env,
    WINEPREFIX: this.#root,
    WINEARCH: "win64",
    WINEDEBUG: "-all",
    // No offer to download Mono or Gecko, no menu entries and no window.
    WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe=",
    DISPLAY: "",
    // Wine links the user's folders into the prefix, and keeps its socket in one of the others.
    HOME: this.#scratch,
    TMPDIR: this.#scratch,
    XDG_RUNTIME_DIR: this.#scratch,
    // The locale decides which file names Wine can store.
    LC_ALL: "C.UTF-8",
    NO_COLOR: "1",
  };

  async create() {
    fs.mkdirSync(this.#root);
    // Without -p the server would stop, and start its services again, between two programs.
    execFileSync(tools.server, ["-p"], { env: this.#env, stdio: "ignore" });
    const setup = this.start(["winecfg", "-v", "win10"]);
    if (await setup.exited !== 0) throw new Error(`Wine did not start:\n${setup.stdout}`);
  }

  /** Compiles a C file into a system DLL of the same name. */
  addLibrary(source) {
    const name = `${path.basename(source, ".c")}.dll`;
    const dll = path.join(this.#root, "drive_c", "windows", "system32", name);
    execFileSync(tools.compiler, ["-shared", "-o", dll, source, "-ladvapi32"]);
  }

  /** Output goes through a file, since Windows' Node cannot open a Unix pipe. */
  start(command, env = {}) {
    const log = path.join(this.#scratch, `${this.#started++}.log`);
    const fd = fs.openSync(log, "a");
    const child = spawn(tools.wine, command, {
      cwd: repository,
      env: { ...this.#env, ...env },
      stdio: ["ignore", fd, fd],
    });
    const state = { stdout: "", stderr: "" };
    const timer = setTimeout(() => {
      state.stderr = `It was ended after ${DEADLINE / 1000} seconds.\n`;
      child.kill("SIGKILL");
    }, DEADLINE);
    const exited = new Promise((resolve, reject) => {
      child.on("error", reject);
      child.on("exit", (code, signal) => resolve(code ?? signal));
    }).finally(() => {
      clearTimeout(timer);
      fs.closeSync(fd);
      state.stdout = fs.readFileSync(log, "utf8");
    });
    return Object.assign(state, { exited });
  }

  /** Ends the server of this prefix, and with it every program in it, and removes the prefix. */
  destroy() {
    for (const flag of ["-k", "-w"]) {
      spawnSync(tools.server, [flag], { env: this.#env, stdio: "ignore" });
    }
    fs.rmSync(this.#scratch, { recursive: true, force: true });
  }
}
