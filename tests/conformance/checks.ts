// What every file system is held to, by the promise that it bears on. A check gets two clients, each
// with its own way to one directory: `a.at(name)` and `b.at(name)` are the same file.

import assert from "node:assert/strict";
import fs from "node:fs";
import { delay, range } from "../support/harness.ts";

/** Short, but more than the two seconds in which FAT counts. */
const STALE = 4000;
const ROUNDS = 4;
const KEEPING = { backup: true, checksum: true };
/** Each is longer than the last, so that a cached size shows. */
const version = (n) => `version ${n}\n`.repeat(20 + 300 * n);
const isWhole = (text) => text === version(parseInt(text.slice(8)));

/** Waits for all, so that no client is still busy when a check fails. */
async function all(promises) {
  const results = await Promise.allSettled(promises);
  const failed = results.find(({ reason }) => reason);
  if (failed) throw failed.reason;
  return results.map(({ value }) => value);
}

async function times(count, step) {
  for (const i of range(count)) await step(i);
}

const reads = (client, name, options = {}) => client.call("readText", client.at(name), options);
const writes = (client, name, text, options = {}) =>
  client.call("writeAtomic", client.at(name), text, options);

export const PROMISES = {
  "Whole": {
    async "a reader sees only whole versions"({ a, b }) {
      await writes(a, "f", version(0));
      let done = false;
      const writing = times(ROUNDS, (i) => writes(a, "f", version(i + 1)));
      const reading = async () => {
        for (; !done; await delay(20)) assert.ok(isWhole(await reads(b, "f")));
      };
      await all([writing.finally(() => done = true), reading()]);
    },
    async "a change to a file that is open elsewhere loses nothing"({ a, b }) {
      await writes(a, "f", "0");
      const changes = [
        ["1", () => writes(a, "f", "1")],
        ["12", () => a.call("appendAtomic", a.at("f"), "2")],
        ["3", () => writes(a, "f", "3", KEEPING)],
      ];
      for (const [expected, change] of changes) {
        // On the writer's own mount.
        await b.open(a.at("f"));
        await all([change(), delay(700).then(() => b.close(a.at("f")))]);
        assert.equal(await reads(a, "f"), expected);
      }
    },
    async "so does one whose file stays open for longer than it waits"({ a, b }) {
      await writes(a, "f", "old");
      await b.open(a.at("f"));
      const error = await writes(a, "f", "new", { retryTimeout: 100 }).catch((error) => error);
      await b.close(a.at("f"));
      const expected = !error || error.committed ? "new" : "old";
      assert.equal(await reads(a, "f", { recover: true }), expected);
    },
  },
  "Seen at once": {
    async "the other client reads what was just written"({ a, b }) {
      assert.equal(await reads(b, "f", { default: "none" }), "none");
      for (const [i, options] of [{}, {}, KEEPING, KEEPING, KEEPING].entries()) {
        await writes(a, "f", version(i), options);
        assert.ok(await reads(b, "f", options) === version(i), `version ${i} was not read`);
      }
      await a.call("removeAtomic", a.at("f"));
      assert.equal(await reads(b, "f", { default: "none" }), "none");
    },
  },
  "No lost update": {
    async "an update sees a file that its client has just found missing"({ a, b }) {
      assert.equal(await reads(b, "f", { default: "none" }), "none");
      await writes(a, "f", "8");
      assert.equal(await b.count(b.at("f"), {}), 9);
    },
    async "appends by turns all land"({ a, b }) {
      await times(ROUNDS, (i) => [a, b][i % 2].call("appendAtomic", [a, b][i % 2].at("f"), `${i}`));
      assert.equal(await reads(b, "f"), range(ROUNDS).join(""));
    },
    async "so do appends in place"({ a, b }) {
      await times(
        ROUNDS,
        (i) =>
          [a, b][i % 2].call("appendAtomic", [a, b][i % 2].at("f"), `${i}`, {
            strategy: "in-place",
          }),
      );
      for (const client of [a, b]) assert.equal(await reads(client, "f"), range(ROUNDS).join(""));
    },
    async "contended updates all count"({ a, b }) {
      const counts = [];
      await all([a, b].map((client) =>
        times(ROUNDS, async (i) => {
          counts.push(await client.count(client.at("f"), i < 3 ? {} : { backup: true }));
        })
      ));
      assert.deepEqual(counts.sort((x, y) => x - y), range(2 * ROUNDS).map((i) => i + 1));
    },
    async "an update builds on a version that came while its client was reading"({ a, b }) {
      await writes(a, "f", "0");
      await times(2, async (i) => {
        // The read falls between the other's look at the file and its commit.
        await a.begin(a.at("f"), `${2 * i + 1}`);
        await delay(1200);
        await reads(b, "f");
        await a.commit(a.at("f"));
        assert.equal(await b.count(b.at("f"), {}), 2 * i + 2);
      });
    },
    async "an exclusive write has one winner"({ a, b }) {
      await times(3, async (i) => {
        const tries = [a, b].map((client, n) =>
          writes(client, `${i}`, `${n}`, { overwrite: false }).then(
            () => "won",
            (error) => error.code === "EEXIST" ? error.code : Promise.reject(error),
          )
        );
        const outcomes = await all(tries);
        assert.deepEqual(outcomes.toSorted(), ["EEXIST", "won"]);
        assert.equal(await reads(a, `${i}`), `${outcomes.indexOf("won")}`);
      });
    },
    async "contended transactions all count"({ a, b }) {
      await all(
        [a, b].map((client) =>
          times(2, () =>
            client.transfer(
              client.at(`${client.side}.journal`),
              client.at("x"),
              client.at("y"),
              {},
            ))
        ),
      );
      assert.deepEqual([await reads(a, "x"), await reads(a, "y")], ["-4", "4"]);
    },
  },
  "Lock": {
    async "a live holder keeps it, and a waiter then gets it"({ a, b }) {
      await a.lock(a.at("f"), { stale: STALE });
      await assert.rejects(b.lock(b.at("f"), { stale: STALE, timeout: 1.5 * STALE }), {
        code: "ELOCKED",
      });
      assert.equal(await a.unlock(a.at("f")), false);
      await b.lock(b.at("f"), { timeout: STALE });
      await b.unlock(b.at("f"));
    },
  },
  "Recovery": {
    async "the other client finishes what a dead one began"({ a, b }) {
      const lock = { stale: STALE };
      const deaths = ["swap", "in-place", "rename"];
      for (const strategy of deaths) {
        await writes(a, strategy, version(1), KEEPING);
        await reads(b, strategy, KEEPING);
        const options = { ...KEEPING, strategy, lock };
        await a.dieWriting(a.at(strategy), version(2), options);
      }
      for (const name of deaths) {
        await b.call("recover", b.at(name), { checksum: true, lock });
        assert.ok(await reads(b, name, KEEPING) === version(2), `${name} was not finished`);
        assert.ok(await reads(b, `${name}.bak`) === version(1), `${name} has no backup`);
      }
    },
    async "a damaged file comes back from its backup"({ a, b }) {
      for (const n of [1, 2]) await writes(a, "f", version(n), { backup: true });
      fs.writeFileSync(b.at("f"), new Uint8Array(100));
      assert.equal((await b.call("recover", b.at("f"))).action, "restored");
      assert.ok(await reads(a, "f") === version(1));
    },
    async "a tree moves there from another device, and back"({ a, b, elsewhere }) {
      fs.mkdirSync(`${elsewhere}/tree/sub`, { recursive: true });
      fs.writeFileSync(`${elsewhere}/tree/sub/f`, "x");
      await a.call("moveAtomic", `${elsewhere}/tree`, a.at("tree"), { crossDevice: true });
      await b.call("moveAtomic", b.at("tree"), `${elsewhere}/back`, { crossDevice: true });
      assert.equal(fs.readFileSync(`${elsewhere}/back/sub/f`, "utf8"), "x");
      assert.deepEqual([fs.readdirSync(elsewhere), fs.readdirSync(b.at(""))], [["back"], []]);
    },
  },
  "Releases": {
    async "both clients publish, and old releases go"({ a, b }) {
      await times(4, async (i) => {
        const client = [a, b][i % 2];
        await client.publish(client.at("site"), `${i}`);
        assert.equal(await reads(client, "site/index"), `${i}`);
      });
      assert.equal(fs.readdirSync(b.at("site.releases")).length, 2);
    },
  },
};
