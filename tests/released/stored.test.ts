// Today's code opens what a release left on disk, wherever that was killed. What to expect is read
// from the files as docs/formats.md describes them, not asked of either version.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { runtimes, thisRuntime } from "../support/children.ts";
import { sha256, sumLine, treeOf, withAside, zeros } from "../support/files.ts";
import {
  apiOf,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";
import { releases, startWith } from "./releases.ts";
import { AFTER, BEFORE, CHANGES, KEEPING, LONG_NAME, PAGES, version } from "./scenarios.ts";

/** Syncs would take most of the time, and change nothing that is looked at here. */
const unsynced = hooked({ sync() {} });

/**
 * Has the release crash at each point of a scenario, once for each of the `sequels`, and runs each
 * sequel on its copy, by turns async and Sync. `look` describes a crash, and the `marks` that it
 * gives must include all that are `wanted`.
 */
async function afterEachCrash(release, home, { scenario, look, wanted, sequels }) {
  const all = Object.entries(sequels);
  const making = startWith(release, "crash.ts", home, scenario, ...Object.keys(sequels));
  const count = Number(await making.output());
  for (const [i, [copy, sequel]] of all.entries()) {
    const seen = new Set();
    for (const n of range(count)) {
      const dir = path.join(home, copy, String(n));
      const tree = treeOf(dir);
      try {
        const state = look(tree, dir);
        for (const mark of state.marks) seen.add(mark);
        await sequel(apiOf((n + i) % 2 === 1, unsynced), dir, state);
      } catch (cause) {
        const left = JSON.stringify(tree, null, 2);
        throw new Error(`${copy}, after ${n} changes that left ${left}: ${cause.message}`, {
          cause,
        });
      }
    }
    assert.deepEqual(wanted.filter((mark) => !seen.has(mark)), [], "states that were never made");
  }
}

/** Sweeping first shows that the release's staging files and locks are known for what they are. */
async function swept(api, dir) {
  await api.sweep(dir, { recursive: true, olderThan: 0 });
  return withAside(dir);
}

/** A file and its sidecars, when it has held these versions, newest first. */
function filesOf(name, { backup }, [now, ...earlier]) {
  if (now === undefined) return {};
  if (!backup) return { [name]: version(now) };
  const backups = earlier.slice(0, backup)
    .map((n, i) => [`${name}.bak${i ? `.${i + 1}` : ""}`, version(n)]);
  const sums = backups.map(([name, text]) => sumLine(text, name)).join("");
  return {
    [name]: version(now),
    [`${name}.sha256`]: sumLine(version(now), name),
    ...Object.fromEntries(backups),
    ...sums && { [`${name}.bak.sha256`]: sums },
  };
}

const keyOf = (name) =>
  name === LONG_NAME
    ? sha256(name.normalize("NFD").toLowerCase().toUpperCase().toLowerCase())
    : name;

const WANTED_OF_CHANGES = {
  "rename": ["old", "new"],
  "swap": ["old", "missing", "new"],
  "in-place": ["old", "torn", "new"],
  "remove": ["old", "missing"],
};

function changeCase(scenario) {
  const { action, name, options } = CHANGES[scenario];
  const { checksum } = options;
  const forms = { [version(3)]: "old", [version(4)]: "new", undefined: "missing" };

  function look(tree) {
    const plan = Object.keys(tree).find((entry) =>
      entry.startsWith(`.${keyOf(name)}.intact-pending/`) && entry.endsWith("/intact-plan")
    );
    if (plan) assert.equal(JSON.parse(tree[plan]).action, action);
    const form = forms[tree[name]] ?? "torn";
    const happens = form !== "old" || (action === "in-place" && plan !== undefined);
    const history = !happens ? [3, 2, 1] : action === "remove" ? [] : [4, 3, 2];
    const aside = form === "torn" ? [tree[name]] : [];
    return { tree, plan, form, history, aside, marks: [`${form}, ${plan ? "a" : "no"} record`] };
  }

  async function assertHolds(api, dir, history, aside) {
    assert.deepEqual(await swept(api, dir), { files: filesOf(name, options, history), aside });
  }

  async function reading(api, dir, { tree, plan, form, history }) {
    const file = path.join(dir, name);
    const plain = await api.readText(file, { default: null }).catch((error) => error.code);
    const settled = history.length > 0 ? version(history[0]) : null;
    const broken = form === "torn" || (form === "missing" && action === "swap");
    const allowed = broken ? ["ECORRUPT"] : [tree[name] ?? null];
    // Whether such a file is whole cannot be told without settling its record.
    if (plan && action === "in-place") allowed.push("ECORRUPT");
    assert.ok(allowed.includes(plain), `a plain read gave ${plain}`);
    assert.deepEqual(treeOf(dir), tree);
    assert.equal(await api.readText(file, { recover: true, checksum, default: null }), settled);
  }

  const sequels = {
    async recover(api, dir, { history, aside }) {
      await api.recover(path.join(dir, name), { checksum });
      await assertHolds(api, dir, history, aside);
    },
    async write(api, dir, { history, aside }) {
      await api.writeAtomic(path.join(dir, name), version(5), options);
      await assertHolds(api, dir, [5, ...history], aside);
    },
    read: reading,
  };
  const wanted = [
    "old, no record",
    ...WANTED_OF_CHANGES[action].map((form) => `${form}, a record`),
    `${WANTED_OF_CHANGES[action].at(-1)}, no record`,
  ];
  return { scenario, look, wanted, sequels };
}

const WANTED_OF_JOURNALS = {
  "a transaction": [
    "prepared, 0 records",
    "prepared, 3 records",
    "committed, 3 records",
    "committed, half applied",
    "finished, 3 records",
    "finished, 0 records",
  ],
  "the recovery of a prepared transaction": ["aborted, 3 records", "aborted, 0 records"],
  "the recovery of a committed transaction": [
    "committed, 3 records, a receipt",
    "committed, 0 records, a receipt",
    "none, 0 records, a receipt",
  ],
};

function journalCase(scenario) {
  function look(tree) {
    const names = Object.keys(tree);
    const state = names.map((name) => /^journal\/intact-[^./]+\.([a-z]+)$/.exec(name)?.[1])
      .find(Boolean) ?? "none";
    const records = names.filter((name) => /intact-pending\/.*\/intact-plan$/.test(name)).length;
    const receipt = names.some((name) => name.endsWith(".settled")) ? ", a receipt" : "";
    const begun = tree["a.txt"] === AFTER["a.txt"];
    const marks = [`${state}, ${records} records${receipt}`];
    if (begun && "c.txt" in tree) marks.push(`${state}, half applied`);
    return { state, marks, files: state === "committed" || begun ? AFTER : BEFORE };
  }

  async function assertHolds(api, dir, files) {
    const { files: { journal: _, ...found }, aside } = await swept(api, dir);
    assert.deepEqual([found, aside], [files, []]);
  }

  const sequels = {
    async recoverTransactions(api, dir, { state, files }) {
      const action = files === AFTER ? "finished" : "undone";
      const paths = Object.keys(BEFORE).map((name) => path.join(dir, name));
      const found = await api.recoverTransactions(path.join(dir, "journal"));
      assert.deepEqual(
        found.map(({ action, paths, superseded }) => ({ action, paths, superseded })),
        state === "none" ? [] : [{ action, paths, superseded: [] }],
      );
      await assertHolds(api, dir, files);
    },
    async append(api, dir, { files }) {
      await api.appendAtomic(path.join(dir, "b.txt"), "!");
      await api.recoverTransactions(path.join(dir, "journal"));
      await assertHolds(api, dir, { ...files, "b.txt": `${files["b.txt"]}!` });
    },
  };
  return { scenario, look, wanted: WANTED_OF_JOURNALS[scenario], sequels };
}

const pagesOf = (n) => Object.fromEntries(PAGES.map((page) => [page, version(n)]));

const publishCase = {
  scenario: "a publish",
  wanted: ["unfinished, 0 pages", "unfinished, 1 pages", "unfinished, 2 pages", "marked", "pruned"],
  look(tree, dir) {
    const live = path.basename(fs.readlinkSync(path.join(dir, "current")));
    const names = list(path.join(dir, "current.releases"));
    const marked = names.map((name) => /^\.(.*)\.unfinished$/.exec(name)?.[1]).find(Boolean);
    const pages = PAGES.filter((page) => `current.releases/${marked}/${page}` in tree).length;
    const marks = marked === live ? ["marked"] : marked ? [`unfinished, ${pages} pages`] : [];
    if (!names.some((name) => name.startsWith("000001-"))) marks.push("pruned");
    const finished = names.filter((name) => /^\d/.test(name) && (name !== marked || name === live));
    return { live, finished, marks };
  },
  sequels: {
    async publishDir(api, dir, { live, finished }) {
      const link = path.join(dir, "current");
      assert.deepEqual(treeOf(`${link}/`), pagesOf(parseInt(live)));
      const fill = (release) => PAGES.forEach((page) => put(path.join(release, page), version(9)));
      const made = path.basename(await api.publishDir(link, fill, { keep: 3 }));
      assert.ok(parseInt(made) > parseInt(live), `${made} does not follow ${live}`);
      assert.deepEqual(treeOf(`${link}/`), pagesOf(9));
      await api.sweep(dir, { olderThan: 0 });
      const kept = finished.slice(-2);
      // A half-pruned tree from the dead publisher's lock stays for as long as this process lives.
      const isTree = (name) =>
        name.startsWith(".intact-tmp-") && fs.existsSync(path.join(dir, name, "intact-tree"));
      assert.deepEqual(list(dir).filter((name) => !isTree(name)), ["current", "current.releases"]);
      assert.deepEqual(list(`${link}.releases`), [...kept, made]);
      for (const name of kept) {
        assert.deepEqual(treeOf(path.join(`${link}.releases`, name)), pagesOf(parseInt(name)));
      }
    },
  },
};

for (const release of releases()) {
  const cases = [
    ...Object.keys(CHANGES).map(changeCase),
    ...Object.keys(WANTED_OF_JOURNALS).map(journalCase),
    publishCase,
  ];
  // The formats are the same on every runtime, so the runtimes share the scenarios.
  for (const each of cases.filter((_, i) => runtimes[i % runtimes.length] === thisRuntime)) {
    inDirectory(
      `today's code settles ${each.scenario}, wherever ${release.name} was killed in it`,
      ({ dir }) => afterEachCrash(release, dir, each),
      each === publishCase ? posixOnly : {},
    );
  }

  inDirectory(`today's code uses the backups and checksums of ${release.name}`, async (context) => {
    const { at, api } = context;
    const files = ["read", "newest", "older", "removed"].map((name) => at(name, LONG_NAME));
    await startWith(release, "keep.ts", ...files).output();
    const [sound, newest, older, removed] = files;
    const expected = filesOf(LONG_NAME, KEEPING, [3, 2, 1]);
    for (const file of files) {
      const dir = path.dirname(file);
      const stored = list(dir).map((name) => [name, read(path.join(dir, name))]);
      assert.deepEqual(Object.fromEntries(stored), expected);
    }
    assert.equal(await api.readText(sound, { checksum: true }), version(3));

    put(newest, zeros(20));
    assert.equal(await api.readText(newest, { recover: true, checksum: true }), version(2));

    // Only the checksums can tell that these two are damaged.
    for (const file of [older, `${older}.bak`]) put(file, version(7));
    await assert.rejects(api.readText(older, { checksum: true }), { code: "ECORRUPT" });
    const { action, from, quarantined } = await api.recover(older, { checksum: true });
    assert.deepEqual([action, from, read(quarantined)], ["restored", `${older}.bak.2`, version(7)]);
    assert.equal(await api.readText(older, { checksum: true }), version(1));

    await api.removeAtomic(removed);
    assert.deepEqual(list(at("removed")), []);
  });
}
