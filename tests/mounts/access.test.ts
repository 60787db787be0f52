// ACLs and extended attributes, judged by what real users can open, against a plain overwrite.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after } from "node:test";
import { currentFileSystem, withFileSystem } from "../../runtime/current.ts";
import writeFileAtomic from "../../write_file_atomic.ts";
import { commandFor, launch, onOneRuntime, runtimes, thisRuntime } from "../support/children.ts";
import {
  apiOf,
  assertOnly,
  failWith,
  hooked,
  inDirectory,
  list,
  modeOf,
  put,
  read,
} from "../support/harness.ts";
import { withMount, withScratch, withTmpfs } from "../support/rig.ts";
import { callCommand, otherUsers, outcomeOf } from "./calls.ts";

const TEAM = 61000;
const alice = { uid: 61001 };
const bob = { uid: 61002 };
const member = { uid: 61003, groups: [TEAM] };
const stranger = { uid: 61004 };
const USERS = { alice, bob, member, stranger };

const [withLayer, withoutLayer] = [otherUsers(), otherUsers({ layer: false })];
const dispose = () => [withLayer, withoutLayer].forEach((users) => users.dispose());
after(dispose);
// Deno does not run that hook when the last test is skipped.
globalThis.addEventListener?.("unload", dispose);

const tool = (name, ...args) => execFileSync(name, args, { encoding: "utf8", stdio: "pipe" });
const attributesOf = (file) =>
  tool("getfattr", "--absolute-names", "-d", "-m-", "-ehex", file).split("\n").slice(1).sort();

const TRY = 'for f; do true <"$f" && printf r; true >>"$f" && printf w; printf ,; done; echo';

/** For each file, how each of these users can open it: "", "r", "w" or "rw". */
function rightsOf(names, files) {
  const script = names.map((name) => USERS[name]).map(({ uid, groups = [] }) =>
    `setpriv --reuid=${uid} --regid=${uid} --groups=${[uid, ...groups]} sh -c '${TRY}' sh "$@"`
  ).join("\n");
  const rows = tool("sh", "-c", script, "sh", ...files).split("\n").map((row) => row.split(","));
  return files.map((_, i) => Object.fromEntries(names.map((name, user) => [name, rows[user][i]])));
}

const rightsTo = (...files) => rightsOf(Object.keys(USERS), files);

const only = (rights) => ({ alice: "", bob: "", member: "", stranger: "", ...rights });

const filesIn = (dir) =>
  fs.readdirSync(dir, { withFileTypes: true }).flatMap((each) =>
    each.isDirectory() ? filesIn(path.join(dir, each.name)) : [path.join(dir, each.name)]
  );

/** Says who can open which file in `dir` beyond what is `allowed`. */
function excessIn(dir, allowed) {
  const files = filesIn(dir);
  // Alice is the owner, and may always change the mode.
  const limited = Object.keys(USERS).filter((name) => name !== "alice" && allowed[name] !== "rw");
  return rightsOf(limited, files).flatMap((rights, i) =>
    Object.entries(rights).filter(([name, has]) => !allowed[name].includes(has))
      .map(([name, has]) => `${name} has ${has} on ${files[i]}`)
  );
}

const holdsFiles = (each) => !fs.statSync(each).isDirectory() || filesIn(each).length > 0;

const OPENING_UP = ["chmod", "chown", "setAttribute", "removeAttribute", "copy", "clone", "rename"];

/** A file system that adds to `excess` after each call that could let someone in. */
function watching(dir, allowed, excess) {
  return hooked({
    any(real, args, { name }) {
      const result = real(...args);
      if (!OPENING_UP.includes(name) && !(name === "open" && args[1] === "create")) return result;
      const look = (value) => {
        // Taking and releasing the lock moves only empty directories.
        if (name === "rename" && !holdsFiles(args[1])) return value;
        excess.push(...excessIn(dir, allowed).map((line) => `after ${name}, ${line}`));
        return value;
      };
      return result instanceof Promise ? result.then(look) : look(result);
    },
  });
}

function own(file, uid, gid, mode, acl?) {
  fs.chownSync(file, uid, gid);
  fs.chmodSync(file, mode);
  if (acl) tool("setfacl", "-m", acl, file);
  return file;
}

function directory(dir, ...access) {
  fs.mkdirSync(dir);
  return own(dir, ...access.length ? access : [0, 0, 0o755]);
}

/** Alice's file, in a new directory. */
function fileIn(dir, { mode, acl, inherited }) {
  const file = own(put(path.join(directory(dir), "file"), "old"), alice.uid, TEAM, mode, acl);
  tool("setfattr", "-n", "user.note", "-v", "kept", file);
  if (inherited) tool("setfacl", "-dm", inherited, dir);
  return file;
}

const GRANTING = {
  mode: 0o600,
  acl: `u:${bob.uid}:rw`,
  rights: only({ alice: "rw", bob: "rw" }),
};
const DENYING = {
  mode: 0o644,
  acl: `u:${bob.uid}:-`,
  rights: only({ alice: "rw", member: "r", stranger: "r" }),
};
const NOT_INHERITING = {
  mode: 0o640,
  inherited: `u:${bob.uid}:r`,
  rights: only({ alice: "rw", member: "r" }),
};

function check(name, body, options = {}) {
  inDirectory(name, (context) => (fs.chmodSync(context.dir, 0o755), body(context)), options);
}

const KEEPING = { backup: true, checksum: true };

/** Each leaves the file ending in "new". `spare` is a name in a directory that is not looked at. */
const CALLS = {
  write: (api, file, options) => api.writeAtomic(file, "new", options),
  append: (api, file, options) => api.appendAtomic(file, "new", options),
  update: (api, file, options) => api.updateText(file, () => "new", options),
  async writer(api, file, options) {
    const writer = await api.openAtomic(file, options);
    await writer.write("new");
    await writer.commit();
  },
  transaction: (api, file, options, spare) =>
    api.transaction(spare, (tx) => tx.write(file, "new"), options),
  recovery(api, file, options) {
    put(`${file}.bak`, "new", 0o600);
    fs.writeFileSync(file, "\0\0\0");
    return api.recover(file, options);
  },
  copy: (api, file, options, spare) =>
    api.copyAtomic(put(spare, "new", modeOf(file)), file, { overwrite: true, ...options }),
};

const dropIn = (api, file, options) =>
  withFileSystem(
    api.fileSystem,
    () => (api.sync ? writeFileAtomic.sync : writeFileAtomic)(file, "new", options),
  );

const ALL_CALLS = {
  ...CALLS,
  dropIn,
  swap: (api, file) => CALLS.write(api, file, { strategy: "swap", ...KEEPING }),
  inPlace: (api, file) => CALLS.write(api, file, { strategy: "in-place", ...KEEPING }),
  backup: (api, file) => CALLS.write(api, file, KEEPING),
};

const on = (fileSystem, sync = false) => ({ ...apiOf(sync, fileSystem), fileSystem });

for (
  const [i, [kind, setting]] of Object.entries({
    "an ACL that grants": GRANTING,
    "an ACL that denies": DENYING,
    "no ACL under a default one": NOT_INHERITING,
  }).entries()
) {
  check(`a file with ${kind} ends as if overwritten, and nothing shows more`, async ({ at }) => {
    const oracle = fileIn(at("plain"), setting);
    fs.writeFileSync(oracle, "new");
    assert.deepEqual(rightsTo(oracle), [setting.rights]);
    const expected = [rightsTo(oracle), attributesOf(oracle), modeOf(oracle)];
    for (const [j, [name, call]] of Object.entries(ALL_CALLS).entries()) {
      const [file, excess] = [fileIn(at(name), setting), []];
      // A look after every step takes many processes, so each runtime does so for one setting.
      const watched = runtimes[i] === thisRuntime;
      const fileSystem = watched ? watching(at(name), setting.rights, excess) : currentFileSystem();
      const api = on(fileSystem, (i + j) % 2 === 1);
      await call(api, file, undefined, at(`${name}.spare`));
      assert.match(read(file), /new$/, name);
      assert.deepEqual([name, rightsTo(file), attributesOf(file), modeOf(file)], [
        name,
        ...expected,
      ]);
      assert.deepEqual([...excess, ...excessIn(at(name), setting.rights)], [], name);
    }
    assert.deepEqual(rightsTo(at("inPlace", "file.bak"), at("backup", "file.sha256")), [
      setting.rights,
      setting.rights,
    ]);
    assert.equal(list(at("recovery")).length, 3);
  });
}

check("a given mode acts as chmod does, on the backup too", async ({ at }) => {
  const calls = {
    write: (api, file, mode) => CALLS.write(api, file, { mode, ...KEEPING }),
    append: (api, file, mode) => CALLS.append(api, file, { mode }),
    dropIn: (api, file, mode) => dropIn(api, file, { mode }),
  };
  for (const [setting, mode] of [[GRANTING, 0o640], [GRANTING, 0o600], [DENYING, 0o666]]) {
    const oracle = fileIn(at(`plain${mode}`), setting);
    fs.chmodSync(oracle, mode);
    for (const [name, call] of Object.entries(calls)) {
      const file = fileIn(at(name + mode), setting);
      await call(on(currentFileSystem()), file, mode);
      assert.deepEqual([attributesOf(file), modeOf(file)], [attributesOf(oracle), mode], name);
      assert.deepEqual(excessIn(at(name + mode), ...rightsTo(oracle)), [], name);
    }
  }
});

check("the drop-in's mode: false does not show the content on the way", async ({ at }) => {
  const [file, excess] = [fileIn(at("data"), DENYING), []];
  await dropIn(on(watching(at("data"), DENYING.rights, excess)), file, { mode: false });
  assert.deepEqual([read(file), excess], ["new", []]);
});

check("older backups follow a file whose ACL has changed, and never open up", async ({ at }) => {
  for (
    const [name, before, change, allowed] of [
      ["closed", GRANTING, "u::rw,g::-,o::-", only({})],
      ["shared", GRANTING, "u::rw,g::rw,o::-", only({})],
      ["denied", { mode: 0o604 }, `u::rw,u:${bob.uid}:-,g::r,o::r`, DENYING.rights],
    ]
  ) {
    const [file, excess] = [fileIn(at(name), before), []];
    await CALLS.write(apiOf(false), file, { backup: 2 });
    tool("setfacl", "--set", change, file);
    const [now] = rightsTo(file);
    // Until it is narrowed, the backup is open to those that it was open to.
    const meanwhile = { ...now, bob: "rw" };
    await CALLS.write(on(watching(at(name), meanwhile, excess)), file, { backup: 2 });
    assert.deepEqual([...excess, ...excessIn(at(name), now)], [], name);
    assert.equal(read(`${file}.bak.2`), "old");
    const [{ bob: bobs, member: members }] = rightsTo(`${file}.bak.2`);
    assert.ok(bobs === "" && allowed.member.includes(members), name);
  }
});

check("a change of the ACL while a writer or a transaction is open holds", async ({ api, at }) => {
  const file = fileIn(at("data"), GRANTING);
  const writer = await api.openAtomic(file);
  await writer.write("new");
  tool("setfacl", "-m", `u:${bob.uid}:r`, file);
  await writer.commit();
  assert.deepEqual(rightsTo(file), [only({ alice: "rw", bob: "r" })]);
  const excess = [];
  await api.on(watching(at("data"), GRANTING.rights, excess)).transaction(at("j"), async (tx) => {
    await tx.write(file, "newer");
    tool("setfacl", "-b", file);
  });
  assert.deepEqual([rightsTo(file), excess], [[only({ alice: "rw" })], []]);
});

check("capabilities do not pass to new content", async ({ at }) => {
  const capable = (name) => {
    const file = fileIn(at(name), GRANTING);
    tool("setcap", "cap_net_bind_service=p", file);
    return file;
  };
  const oracle = capable("plain");
  assert.match(attributesOf(oracle).join(), /security\.capability/);
  fs.writeFileSync(oracle, "new");
  for (const [name, call] of Object.entries(ALL_CALLS)) {
    const file = capable(name);
    await call(on(currentFileSystem()), file, undefined, at(`${name}.spare`));
    assert.deepEqual(attributesOf(file), attributesOf(oracle), name);
  }
});

check("a copy of a file with an ACL is no more readable than that", async ({ api, at }) => {
  for (const [name, setting] of Object.entries({ GRANTING, DENYING })) {
    const file = fileIn(at(name), setting);
    await api.copyAtomic(file, `${file}.copy`, { owner: { uid: alice.uid, gid: TEAM } });
    assert.deepEqual(excessIn(at(name), setting.rights), []);
  }
});

const refusing = (attribute, code) =>
  hooked({
    setAttribute: (real, args) => args[1] === attribute ? failWith(code)() : real(...args),
  });
const ACL = "system.posix_acl_access";

check("an ACL that cannot be set narrows the mode, or fails the call", async ({ api, at }) => {
  const refused = api.on(refusing(ACL, "EPERM"));
  for (const [kind, setting] of Object.entries({ GRANTING, DENYING })) {
    for (const [name, call] of Object.entries(CALLS)) {
      const file = fileIn(at(kind + name), { ...setting, inherited: `u:${stranger.uid}:rw` });
      await call(refused, file, undefined, at(`${kind}${name}.spare`));
      assert.match(read(file), /new$/);
      assert.deepEqual(excessIn(at(kind + name), setting.rights), []);
    }
  }
  const file = fileIn(at("data"), GRANTING);
  await assert.rejects(CALLS.write(refused, file, { mode: 0o660 }), { code: "ENOTSUP" });
  await assert.rejects(CALLS.write(api.on(refusing(ACL, "EIO")), file), { code: "EIO" });
  assertOnly(file, "old");
});

check('"require" changes nothing if an attribute cannot be kept', async ({ api, at }) => {
  const options = { attributes: "require" };
  for (const [name, call] of Object.entries(CALLS)) {
    const file = fileIn(at(name), GRANTING);
    const before = attributesOf(file);
    for (
      const fileSystem of [refusing("user.note", "EPERM"), {
        ...hooked({}),
        offers: () => false,
      }]
    ) {
      const tried = call(api.on(fileSystem), file, options, at(`${name}.spare`));
      await assert.rejects(tried, { code: "ENOTSUP", committed: false }, name);
      assert.doesNotMatch(read(file), /new/);
    }
    await call(api, file, options, at(`${name}.spare`));
    assert.deepEqual([read(file).slice(-3), attributesOf(file)], ["new", before], name);
  }
});

check('"drop" leaves the attributes behind', async ({ api, at }) => {
  for (const [name, call] of Object.entries(CALLS)) {
    const file = fileIn(at(name), GRANTING);
    await call(api, file, { attributes: "drop" }, at(`${name}.spare`));
    assert.deepEqual([read(file).slice(-3), attributesOf(file).join("")], ["new", ""], name);
  }
});

/** A tree and a file beside it. Returns their names, with that of everything in the tree. */
function toMove(dir) {
  directory(dir);
  directory(`${dir}/tree`, alice.uid, TEAM, 0o755, `u:${stranger.uid}:-,d:u:${bob.uid}:r`);
  tool("setfattr", "-n", "user.note", "-v", "tree", `${dir}/tree`);
  for (const [name, setting] of Object.entries({ GRANTING, DENYING, NOT_INHERITING })) {
    fs.renameSync(path.dirname(fileIn(`${dir}/${name}`, setting)), `${dir}/tree/${name}`);
  }
  own(put(`${dir}/file`, "old"), alice.uid, TEAM, GRANTING.mode, GRANTING.acl);
  tool("setfattr", "-n", "user.note", "-v", "file", `${dir}/file`);
  const files = filesIn(dir).map((file) => path.relative(dir, file));
  return { files, all: [...files, "tree", "tree/GRANTING", "tree/NOT_INHERITING"] };
}

const under = (dir, names) => names.map((name) => path.join(dir, name));

check("a move across devices keeps all that mv keeps", async ({ api, at }) => {
  await withTmpfs("mode=755", async (other) => {
    const outcomes = [];
    for (const way of ["mv", "ours"]) {
      const { files, all } = toMove(at(way));
      const to = directory(`${other}/${way}`);
      for (const file of under(at(way), files)) tool("setcap", "cap_net_bind_service=p", file);
      for (const each of under(at(way), all)) fs.utimesSync(each, 1e9, 1.1e9);
      // mv would let what it moves inherit this, which a rename does not.
      if (way === "ours") tool("setfacl", "-dm", `u:${stranger.uid}:rwx`, to);
      for (const name of ["file", "tree"]) {
        if (way === "mv") tool("mv", at(way, name), to);
        else await api.moveAtomic(at(way, name), `${to}/${name}`, { crossDevice: true });
      }
      const described = under(to, all).map((each, i) => {
        const { atimeMs, mtimeMs, mode, uid, gid } = fs.statSync(each);
        return [all[i], atimeMs, mtimeMs, mode, uid, gid, attributesOf(each)];
      });
      outcomes.push([described, rightsTo(...under(to, files))]);
    }
    assert.deepEqual(outcomes[1], outcomes[0]);
  });
});

check("a move to a file system without ACLs lets nobody in", async ({ api, at }) => {
  const { files } = toMove(at("data"));
  const before = rightsTo(...under(at("data"), files));
  await withScratch((point) =>
    withMount(["mount", "-t", "ramfs", "-o", "mode=755", "ramfs"], point, async (other) => {
      for (const name of ["file", "tree"]) {
        const move = (attributes) =>
          api.moveAtomic(at("data", name), `${other}/${name}`, { crossDevice: true, attributes });
        await assert.rejects(move("require"), { code: "ENOTSUP", committed: false });
        await move("keep");
      }
      assert.deepEqual(list(other), ["file", "tree"]);
      rightsTo(...under(other, files)).forEach((rights, i) => {
        assert.equal(rights.alice, "rw");
        for (const name in rights) assert.ok(before[i][name].includes(rights[name]), files[i]);
      });
      await api.writeAtomic(`${other}/file`, "new", { attributes: "require" });
    })
  );
});

/** Long enough that only the holder's death can free the lock. */
const lock = { stale: 600_000, timeout: 5000 };

function callsOf({ launchAs }) {
  return async (user, name, ...args) => {
    const child = launchAs(user, callCommand(apiOf(false), name, args));
    assert.deepEqual([await outcomeOf(child), child.stderr], [{ code: "ok" }, ""]);
  };
}

check("a colleague's write leaves everyone the rights that they had", async ({ at }) => {
  const file = fileIn(at("data"), { ...GRANTING, mode: 0o640 });
  own(at("data"), alice.uid, TEAM, 0o755, `u:${bob.uid}:rwx`);
  const before = rightsTo(file);
  for (const [user, name] of [[bob, "writeAtomic"], [alice, "appendAtomic"]]) {
    await callsOf(withLayer)(user, name, file, "new", KEEPING);
    assert.deepEqual(rightsTo(file), before);
    assert.deepEqual(excessIn(at("data"), ...before), []);
    assert.equal(tool("getfattr", "--only-values", "-n", "user.note", file), "kept");
  }
});

check("a colleague's copy of a private file is the colleague's alone", async ({ at }) => {
  const file = fileIn(at("data"), GRANTING);
  own(at("data"), alice.uid, TEAM, 0o755, `u:${bob.uid}:rwx`);
  const source = own(put(at("source"), "new"), bob.uid, bob.uid, 0o600);
  await callsOf(withLayer)(bob, "copyAtomic", source, file, { overwrite: true });
  assert.deepEqual(rightsTo(file), [only({ bob: "rw" })]);
});

check("the drop-in's mode holds when the file changes hands", async ({ at }) => {
  const file = fileIn(at("data"), GRANTING);
  await dropIn(on(hooked({ chown: failWith("EPERM") })), file, { mode: 0o600 });
  assert.deepEqual([modeOf(file), rightsTo(file)], [0o600, [only({})]]);
});

for (const [how, users] of [["with", withLayer], ["without", withoutLayer]]) {
  const options = users === withoutLayer ? onOneRuntime : {};
  const call = callsOf(users);

  check(`colleagues share a directory by its default ACL, ${how} the layer`, async ({ at }) => {
    const both = `u:${alice.uid}:rwx,u:${bob.uid}:rwx`;
    const dir = directory(at("data"), 0, 0, 0o750, both);
    tool("setfacl", "-dm", both, dir);
    const file = own(put(`${dir}/file`, "old"), 0, 0, 0o660);
    const shared = only({ alice: "rw", bob: "rw" });
    await call(alice, "appendAtomic", file, " a", KEEPING);
    assert.deepEqual(rightsTo(file, `${file}.bak`, `${file}.sha256`), [shared, shared, shared]);
    const holder = users.launchAs(alice, commandFor(thisRuntime, "hold.ts", [file, "write"]));
    await holder.said("held").finally(holder.kill);
    // Without the right to look for the process, only its silence shows that it is dead.
    const patience = users === withoutLayer ? { ...lock, stale: 1000 } : lock;
    await call(bob, "appendAtomic", file, " b", { ...KEEPING, lock: patience });
    assert.deepEqual([read(file), rightsTo(file)], ["old a b", [shared]]);
    await call(alice, "copyAtomic", `${file}.bak`, file, { overwrite: true });
    assert.deepEqual([read(file), rightsTo(file)], ["old a", [shared]]);
    await call(bob, "copyAtomic", file, `${dir}/copy`);
    assert.deepEqual(rightsTo(`${dir}/copy`), [shared]);
  }, options);

  check(
    `a setgid directory gives its group to a non-member's files, ${how} the layer`,
    async (t) => {
      const dir = directory(t.at("data"), alice.uid, TEAM, 0o2775);
      await call(alice, "writeAtomic", `${dir}/file`, "old", { lock: true, mode: 0o660 });
      await call(alice, "appendAtomic", `${dir}/file`, " new", KEEPING);
      const files = filesIn(dir);
      assert.equal(files.length, 4);
      assert.deepEqual(rightsTo(...files), files.map(() => only({ alice: "rw", member: "rw" })));
    },
    options,
  );
}

check('"require" is refused where the layer is missing', async ({ api, at }) => {
  const file = fileIn(at("data"), GRANTING);
  const command = callCommand(api, "writeAtomic", [file, "new", { attributes: "require" }]);
  const { code, message } = await outcomeOf(withoutLayer.launchAs(alice, command));
  assert.equal(code, "ENOTSUP");
  assert.match(message, /--allow-ffi.*koffi/);
  assertOnly(file, "old");
}, { skip: thisRuntime === "bun" });

check("Deno without --allow-ffi neither asks nor warns on a terminal", async ({ api, at }) => {
  const file = fileIn(at("data"), GRANTING);
  const args = [file, "new", { strategy: "in-place" }];
  const words = callCommand(api, "writeAtomic", args, "deno").filter((word) => word !== "--quiet")
    .flatMap((word) => word === "-A" ? ["--allow-read", "--allow-write"] : [word]);
  const line = words.map((word) => `'${word}'`).join(" ");
  const output = await launch(["timeout", "20", "script", "-qec", line, "/dev/null"]).output();
  assert.equal(output.trim(), '{"code":"ok"}');
  assert.deepEqual([read(file), rightsTo(file)], ["new", [GRANTING.rights]]);
}, onOneRuntime);
