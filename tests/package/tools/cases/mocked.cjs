// Tests for under a mock of `fs`. `reset(dir)` leaves the mock with only that empty directory.

const assert = require("node:assert/strict");
const process = require("node:process");
const mainCalls = require("./main_calls.cjs");

const threads = process.getBuiltinModule("node:worker_threads");
const dir = process.env.TWIN;

module.exports = ({ test, intact, dropIn, fs, reset, restore }) => {
  const mocked = (name, body) =>
    test(name, async () => {
      reset(dir);
      try {
        await body();
      } finally {
        restore?.();
      }
    });

  mocked("the main calls touch only the mock", () => mainCalls({ intact, dropIn, fs }, dir));

  mocked("a crowd of writes shares its syncs only within the mock", async () => {
    const names = Array.from({ length: 100 }, (_, i) => `${dir}/${i}`);
    await Promise.all(names.map((name) => dropIn(name, name)));
    for (const name of names) assert.equal(fs.readFileSync(name, "utf8"), name);
  });

  mocked("what only the real disk has is missing", async () => {
    await assert.rejects(intact.readText(`${dir}/file`), { code: "ENOENT" });
    await assert.rejects(dropIn(`${dir}/tree/page`, "new"), { code: "ENOENT" });
    await assert.rejects(intact.copyAtomic(`${dir}/log`, `${dir}/copy`), { code: "ENOENT" });
  });

  mocked("what needs the native layer is refused", async () => {
    fs.mkdirSync(`${dir}/tree`);
    const refused = { code: "ENOTSUP" };
    await assert.rejects(intact.writeAtomic(`${dir}/file`, "", { attributes: "require" }), refused);
    await assert.rejects(intact.replaceDir(`${dir}/tree`, () => {}), refused);
  });

  mocked("no other thread is told of a lock", async () => {
    const { prototype } = threads.Worker;
    const { postMessage } = prototype;
    const told = [];
    prototype.postMessage = (message) => told.push(...message.slice(1, 2));
    try {
      await intact.updateText(`${dir}/file`, () => "new");
      await (await intact.lock(`${dir}/file`)).release();
    } finally {
      prototype.postMessage = postMessage;
    }
    assert.deepEqual(told, []);
  });
};
