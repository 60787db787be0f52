// The states that a power cut may leave, under the weakest reading of POSIX: each unsynced change
// to a directory may have lasted or not, and unsynced data may be lost, torn, or zeros.

import { Disk, persist } from "./disk.ts";

/** Names that nothing reads after a crash. Their changes last all together or not at all. */
const SCRATCH = /^\.intact-tmp-|\.intact-(lock|wait)$|^(\d{15}-)?[0-9a-f]{16}(-|_|$)/;
const MOST_CHANGES = 14;

/** Cached on the directory entry, since this is the rig's hot spot. */
const isScratchName = (edit) => edit.scratch ??= SCRATCH.test(edit.name);

const isScratch = (change) => change.edits.every((edit) => isScratchName(edit));

function* survivingChanges(disk) {
  const { changes } = disk;
  if (disk.traits.windows) {
    // NTFS logs its metadata, so it loses changes only from the end.
    for (const [i, change] of changes.entries()) if (!isScratch(change)) yield changes.slice(0, i);
    return yield changes;
  }
  // A directory that no name leads to, in the cache or on the disk, cannot come back.
  const named = new Set([disk.rootId]);
  const note = (edit) => isScratchName(edit) || named.add(edit.id);
  for (const id of named) {
    disk.nodes.get(id)?.durableEntries?.forEach(note);
    for (const change of changes) if (change.directory === id) change.edits.forEach(note);
  }
  const open = changes.filter((change) => !isScratch(change) && named.has(change.directory));
  if (open.length > MOST_CHANGES) {
    throw new Error(`${open.length} changes are too many to enumerate`);
  }
  for (let mask = 0; mask < 2 ** open.length; mask++) {
    for (
      const scratchLasts of mask === 0 || mask === 2 ** open.length - 1 ? [true, false] : [true]
    ) {
      const lasts = (change) => {
        const index = open.indexOf(change);
        const chosen = index < 0 ? scratchLasts : (mask >> index) & 1;
        return chosen && (!changes.includes(change.needs) || lasts(change.needs));
      };
      yield changes.filter(lasts);
    }
  }
}

/** What may be left of a file. Its size and its data reach the disk independently. */
function remains({ now, durable }) {
  if (now === durable) return [now];
  if (now.data === durable.data) return [now, durable];
  const [fresh, old] = [now.data, durable.data];
  const mixed = (isNew) => fresh.map((byte, i) => isNew(i) ? byte : old[i] ?? 0);
  // What is on disk ahead of the first unsynced write stays there.
  const kept = Math.min(now.writtenFrom ?? 0, old.length, fresh.length);
  const half = (kept + fresh.length) >> 1;
  return [
    now,
    durable,
    ...[
      fresh.slice(0, half),
      fresh.map((byte, i) => i < kept ? byte : 0),
      mixed((i) => i < half),
      mixed((i) => i >= half),
    ].map((data) => ({ ...now, data })),
  ];
}

/**
 * The tree that `changes` leave, as nested `{ node, children }`. `unsynced` gathers its loose files.
 * Unless `whole`, it leaves out the scratch that `fingerprint` would not look at.
 */
function shape(disk, changes, unsynced, whole = false) {
  const changed = new Map();
  for (const { directory, edits } of changes) {
    if (!changed.has(directory)) {
      changed.set(directory, new Map(disk.nodes.get(directory).durableEntries));
    }
    persist(changed.get(directory), edits);
  }
  const visit = (name, scratch, node, hidden, depth) => {
    if (!node.entries) {
      if (!hidden && node.now !== node.durable) unsynced.add(node);
      return { name, scratch, node, children: undefined };
    }
    const children = [];
    for (const entry of (changed.get(node.id) ?? node.durableEntries).values()) {
      const { name, id } = entry;
      if (id === undefined || depth >= 12) continue;
      const scratch = isScratchName(entry);
      if (whole || !scratch || hidden || name.endsWith("-lock")) {
        children.push(
          visit(
            name,
            scratch,
            disk.nodes.get(id),
            hidden || scratch,
            hidden && !whole ? 12 : depth + 1,
          ),
        );
      }
    }
    return { name, scratch, node, children: children.sort((a, b) => a.name < b.name ? -1 : 1) };
  };
  return visit("", false, disk.nodes.get(disk.rootId), false, 0);
}

/** What differs from run to run: the simulated machine's tokens, which are counts, and times. */
const VARYING =
  /0{8}[0-9a-f]{8}(-\d{16}-\d+-\d+)?(\.[0-9a-f]{8})?|\d{8}T\d+Z(-[0-9a-f]{8})?|"mtime":[\d.]+/g;

const numbers = new Map();

/** A short stand-in for `text` less what varies. Cached by `key`, since this is the rig's hot spot. */
function short(cache, key, text) {
  if (cache.has(key)) return cache.get(key);
  const steady = text().replace(VARYING, "");
  if (!numbers.has(steady)) numbers.set(steady, numbers.size);
  return cache.set(key, numbers.get(steady)).get(key);
}

const dataNumbers = new WeakMap();
const nameNumbers = new Map();
const nameNumber = (name) => short(nameNumbers, name, () => name);

/** Equal for states that differ only in their tokens, or in what their scratch names hold. */
function fingerprint({ node, children }, contents) {
  if (node.target) return `>${nameNumber(node.target)}`;
  if (!children) {
    const { data, mode } = contents.get(node) ?? node.now;
    return `${mode}:${short(dataNumbers, data, () => String.fromCharCode(...data))}`;
  }
  let print = "";
  for (const child of children) {
    // Nothing reads a version that was kept aside, and each crashed recovery may add one.
    if (child.name.includes(".damaged-")) print += print.endsWith("aside,") ? "" : "aside,";
    else if (child.name.endsWith("-lock")) print += child.children?.length ? "lock," : "";
    else if (!child.scratch) {
      print += `${nameNumber(child.name)}=${fingerprint(child, contents)},`;
    }
  }
  return `{${print}}`;
}

function rebooted(disk, tree, contents) {
  const next = Object.assign(new Disk(disk.traits), {
    nodes: new Map(),
    boot: disk.boot + 1,
    counter: disk.counter,
    now: disk.now + 60_000,
  });
  const build = ({ node, children }) => {
    if (!children && next.nodes.has(node.id)) return node.id;
    // A directory that was being moved may be left in both places.
    const id = next.nodes.has(node.id) ? ++next.counter : node.id;
    const now = contents.get(node) ?? node.now;
    const { kind, dev, target, folder } = node;
    const copy = { id, kind, dev, target, folder, now, durable: now };
    next.nodes.set(id, copy);
    if (!children) return id;
    const entries = children.map((child) => {
      const key = disk.key(child.name);
      return [key, { key, name: child.name, id: build(child), seq: 0 }];
    });
    Object.assign(copy, { entries: new Map(entries), durableEntries: new Map(entries) });
    return id;
  };
  next.rootId = build(tree);
  return next;
}

function* combinations([node, ...rest], chosen = new Map()) {
  if (!node) return yield chosen;
  for (const left of remains(node)) yield* combinations(rest, new Map(chosen).set(node, left));
}

/** Yields each state as a rebooted disk, but for those whose fingerprints are already in `seen`. */
export function* powerCuts(disk, seen = new Set(), print = killPrint(disk)) {
  const pending = disk.changes.filter((change) => !isScratch(change))
    .map(({ edits }) => edits.map(({ name, id }) => `${id ? "+" : "-"}${nameNumber(name)}`));
  const start = `from ${print} ${pending.join(" ")}`;
  if (seen.has(start)) return;
  seen.add(start);
  for (const changes of survivingChanges(disk)) {
    const unsynced = new Set();
    const tree = shape(disk, changes, unsynced);
    for (const contents of combinations([...unsynced])) {
      const state = fingerprint(tree, contents);
      if (seen.has(state)) continue;
      seen.add(state);
      yield rebooted(disk, shape(disk, changes, new Set(), true), contents);
    }
  }
}

/** Equal for disks that look the same now, and hold the same unsynced work. */
export function killPrint(disk) {
  const unsynced = new Set();
  const cached = shape(disk, disk.changes, unsynced);
  const durable = new Map([...unsynced].map((node) => [node, node.durable]));
  return fingerprint(cached, new Map()) + (durable.size > 0 ? fingerprint(cached, durable) : "") +
    fingerprint(shape(disk, [], new Set()), new Map());
}
