// The calls that children/crash.ts interrupts. `before` makes what the call starts from.

import fs from "node:fs";
import path from "node:path";

/** Over 120 bytes, and changed by folding, so its lock and record go by a digest. */
export const LONG_NAME = `${"Größe-".repeat(16)}.txt`;
export const KEEPING = { backup: 2, checksum: true };

/** Each is longer than the last, and unlike it throughout, so that a torn one shows. */
export const version = (n) => `${String(n).repeat(16 + n)}\n`;

function change(action, name, options) {
  return {
    action,
    name,
    options,
    before(intact, dir) {
      for (const n of [1, 2, 3]) intact.writeAtomicSync(path.join(dir, name), version(n), options);
    },
    call(intact, dir) {
      const file = path.join(dir, name);
      if (action === "remove") intact.removeAtomicSync(file);
      else intact.writeAtomicSync(file, version(4), { ...options, strategy: action });
    },
  };
}

export const CHANGES = {
  "a rename with backups and a checksum": change("rename", "file.txt", KEEPING),
  "a swap": change("swap", "file.txt", {}),
  "a swap with backups and a checksum": change("swap", "file.txt", KEEPING),
  "an in-place write": change("in-place", "file.txt", {}),
  "an in-place write with backups and a checksum": change("in-place", "file.txt", KEEPING),
  "a removal": change("remove", "file.txt", KEEPING),
  "a swap of a name over 120 bytes": change("swap", LONG_NAME, {}),
};

export const BEFORE = { "a.txt": "old a", "b.txt": "old b", "c.txt": "old c" };
export const AFTER = { "a.txt": "new a", "a.txt.bak": "old a", "b.txt": "old b, and more" };

function plantFiles(_, dir) {
  for (const [name, text] of Object.entries(BEFORE)) fs.writeFileSync(path.join(dir, name), text);
}

function transact(intact, dir) {
  intact.transactionSync(path.join(dir, "journal"), (tx) => {
    tx.write(path.join(dir, "a.txt"), "new a", { backup: true });
    tx.append(path.join(dir, "b.txt"), ", and more");
    tx.remove(path.join(dir, "c.txt"));
  });
}

const commits = (name, [, to]) => name === "rename" && to.endsWith(".committed");

/** Only a recovery leaves receipts, or an aborted journal that still has all of its records. */
function recovery(committed) {
  return {
    before(intact, dir, crash) {
      plantFiles(intact, dir);
      let passed = false;
      crash(() => transact(intact, dir), (name, args) => {
        if (passed) return true;
        passed = commits(name, args);
        return passed && !committed;
      });
    },
    call: (intact, dir) => intact.recoverTransactionsSync(path.join(dir, "journal")),
  };
}

export const TRANSACTIONS = {
  "a transaction": { before: plantFiles, call: transact },
  "the recovery of a prepared transaction": recovery(false),
  "the recovery of a committed transaction": recovery(true),
};

export const PAGES = ["index.html", "style.css"];

function publish(intact, dir, n, step = () => {}) {
  intact.publishDirSync(path.join(dir, "current"), (release) => {
    for (const page of PAGES) {
      step();
      fs.writeFileSync(path.join(release, page), version(n));
    }
  }, { keep: 2 });
}

export const SCENARIOS = {
  ...CHANGES,
  ...TRANSACTIONS,
  "a publish": {
    before: (intact, dir) => [1, 2].forEach((n) => publish(intact, dir, n)),
    call: (intact, dir, step) => publish(intact, dir, 3, step),
  },
};
