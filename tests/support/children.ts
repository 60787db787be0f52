// Starts scripts from tests/children/ as real processes, on any of the three runtimes.

import { spawn } from "node:child_process";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
const exe = process.platform === "win32" ? ".exe" : "";

/** The runtime that is running this code. */
export const thisRuntime = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

export const binaries = {
  deno: path.join(repository, "tools", "node_modules", "deno", `deno${exe}`),
  bun: path.join(repository, "tools", "node_modules", "bun", "bin", "bun.exe"),
  node: path.join(repository, "tools", "node_modules", "node", "bin", `node${exe}`),
  // Under Wine the rig names the Windows builds.
  ...JSON.parse(process.env.INTACT_BINARIES ?? "{}"),
  [thisRuntime]: process.execPath,
};

export const runtimes = ["deno", "bun", "node"];

/** For a test whose children are of all runtimes already. */
export const onOneRuntime = { skip: thisRuntime !== runtimes[0] };

/** The command line for a script. With `only`, Deno may touch nothing but that directory. */
export function commandFor(runtime, script, args = [], only?) {
  const permissions = only ? [`--allow-read=${only}`, `--allow-write=${only}`] : ["-A"];
  const flags = {
    deno: ["run", "--quiet", "--no-check", ...permissions],
    bun: [],
    node: ["--no-warnings"],
  }[runtime];
  const file = path.resolve(repository, "tests", "children", script);
  return [binaries[runtime], ...flags, file, ...args.map(String)];
}

/** A warning of Bun's own, which says nothing of the program that it runs. */
const BUN_UNDER_WINE = /^Internal error: directory mismatch for directory "[A-Z]:.*\n/gm;

export function launch([command, ...args], options = {}) {
  const env = { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...options.env };
  const child = spawn(command, args, { stdio: "pipe", ...options, env });
  const state = { pid: child.pid, stdin: child.stdin, stdout: "", stderr: "", running: true };
  child.stdout.setEncoding("utf8").on("data", (text) => state.stdout += text);
  child.stderr.setEncoding("utf8").on(
    "data",
    (text) => state.stderr = (state.stderr + text).replace(BUN_UNDER_WINE, ""),
  );
  // A child that exits without reading its input is no failure of the test's.
  child.stdin.on("error", () => {});
  child.on("exit", () => state.running = false);
  const exited = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => resolve(code ?? signal));
  });
  return Object.assign(state, {
    exited,
    /** By process id: under Deno, `child.kill("SIGCONT")` leaves a stopped child stopped. */
    signal(name) {
      try {
        if (state.running) process.kill(child.pid, name);
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    },
    async kill() {
      state.signal("SIGKILL");
      await exited;
    },
    async said(text) {
      let closed = false;
      exited.then(() => closed = true);
      while (!state.stdout.includes(text)) {
        if (closed) throw new Error(`It ended without saying "${text}":\n${state.stderr}`);
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
    },
    /** Its output, once it has exited with 0. */
    async output() {
      const code = await exited;
      if (code === 0) return state.stdout;
      throw new Error(`${[command, ...args].join(" ")} ended with ${code}:\n${state.stderr}`);
    },
  });
}

export function start(runtime, script, args = [], only?) {
  return launch(commandFor(runtime, script, args, only));
}

/** Like `start` on this runtime, with a limit on its open files. */
export function startWithFewFiles(script, args, limit = 256) {
  return launch([
    "sh",
    "-c",
    `ulimit -n ${limit}; exec "$@"`,
    "sh",
    ...commandFor(thisRuntime, script, args),
  ]);
}
