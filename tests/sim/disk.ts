// A disk that keeps what is durable apart from what is cached. calls.ts puts system calls on it,
// and crashes.ts lists what a power cut may leave of it.

import { errno } from "../support/harness.ts";

const EMPTY = new Uint8Array(0);

export class Disk {
  /**
   * Its personality: `windows`, `noLinks`, `noRenameOver`, `noExchange`, `unprivileged` (for links),
   * `keepsCase`, `commits` (see `startWriteBack`), `skews` (how far each process's clock is ahead), and those in share.ts.
   */
  traits;
  nodes = new Map();
  /** Changes to directories that are not synced yet, oldest first. */
  changes = [];
  /** Virtual time, in ms. */
  now = 1.8e12;
  /** The processes of this boot that still run. */
  alive = new Set();
  handles = new Set();
  boot = 0;
  counter = 0;
  /** Goes up whenever the set of states that a crash may leave can have changed. */
  version = 0;

  constructor(traits = {}) {
    this.traits = traits;
    this.rootId = this.make("directory", 0o755, 1).id;
  }

  make(kind, mode, dev, extra = {}) {
    const now = { data: EMPTY, mode, uid: 0, gid: 0, mtime: this.now };
    const node = { id: ++this.counter, kind, dev, now, durable: now, ...extra };
    if (kind === "directory") {
      Object.assign(node, { entries: new Map(), durableEntries: new Map() });
    }
    this.nodes.set(node.id, node);
    return node;
  }

  /** Changes a node in the cache. `now` is never mutated, so copies of the disk can share it. */
  update(node, fields) {
    node.now = { ...node.now, ...fields };
    if (node.kind === "file") this.version++;
  }

  key(name) {
    return this.traits.windows ? name.toLowerCase() : name;
  }

  /** A POSIX path as this disk's processes spell it. */
  spell(path) {
    return this.traits.windows ? `C:${path.replaceAll("/", "\\")}` : path;
  }

  /** Finds a POSIX path: `{ parent, name, node, real }`, where `node` may be missing. */
  walk(path, follow, depth = 0) {
    if (depth > 40) throw errno("ELOOP");
    const names = path.split("/").filter((name) => name !== "" && name !== ".");
    let found = { node: this.nodes.get(this.rootId), real: "" };
    for (const [i, name] of names.entries()) {
      const parent = found.node;
      if (!parent) throw errno("ENOENT");
      if (parent.kind !== "directory") throw errno(this.traits.windows ? "ENOENT" : "ENOTDIR");
      if (name.length > 85 && new TextEncoder().encode(name).length > 255) {
        throw errno("ENAMETOOLONG");
      }
      if (name === "..") {
        found = this.walk(found.real.slice(0, found.real.lastIndexOf("/")), true, depth + 1);
        continue;
      }
      const entry = parent.entries.get(this.key(name));
      const above = found.real;
      found = {
        parent,
        name,
        node: this.nodes.get(entry?.id),
        real: `${above}/${entry?.name ?? name}`,
      };
      if (found.node?.kind === "symbolic link" && (follow || i < names.length - 1)) {
        const target = found.node.target.replaceAll("\\", "/").replace(/^(\/\/\?\/)?C:/, "");
        found = this.walk(target.startsWith("/") ? target : `${above}/${target}`, true, depth + 1);
      }
    }
    return found;
  }

  /** Sets names in one directory, as one change. `needs` is a change that reaches the disk first. */
  change(directory, names, needs?) {
    const seq = ++this.counter;
    const edits = names.map(([name, node]) => ({ key: this.key(name), name, id: node?.id, seq }));
    for (const edit of edits) {
      if (edit.id === undefined) directory.entries.delete(edit.key);
      else directory.entries.set(edit.key, edit);
    }
    this.update(directory, { mtime: this.now });
    const change = { directory: directory.id, edits, needs };
    this.changes.push(change);
    this.version++;
    return change;
  }

  sync(node) {
    this.version++;
    // After a failed sync Linux takes the pages for clean, and the next sync succeeds without them.
    if (node.dropped !== node.now.data) node.durable = node.now;
    const due = new Set(this.changes.filter((change) => change.directory === node.id));
    if (this.traits.windows) {
      // For the file to exist after a crash, the log must be on disk as far as its creation.
      for (const change of this.changes) if (change.edits[0].seq <= node.id + 1) due.add(change);
    }
    for (const change of due) if (this.changes.includes(change.needs)) due.add(change.needs);
    for (const { directory, edits } of due) {
      persist(this.nodes.get(directory).durableEntries, edits);
    }
    this.changes = this.changes.filter((change) => !due.has(change));
  }

  syncAll() {
    for (const node of this.nodes.values()) this.sync(node);
    return this;
  }

  links(node) {
    let count = 0;
    for (const each of this.nodes.values()) {
      for (const entry of each.entries?.values() ?? []) if (entry.id === node.id) count++;
    }
    return count;
  }

  /** The same disk with the same cache, after all its processes were killed. */
  afterKill() {
    const copy = Object.assign(new Disk(this.traits), this, {
      nodes: new Map(),
      changes: [...this.changes],
      alive: new Set(),
      handles: new Set(),
    });
    for (const [id, node] of this.nodes) {
      const maps = node.entries &&
        { entries: new Map(node.entries), durableEntries: new Map(node.durableEntries) };
      copy.nodes.set(id, { ...node, ...maps });
    }
    return copy;
  }

  // For tests to set up and look, past any adapter.

  mkdirs(path, dev?) {
    const found = this.walk(path.slice(0, path.lastIndexOf("/")), true);
    const { node, name } = this.walk(path, true);
    if (node) return node;
    const made = this.make("directory", 0o755, dev ?? found.node.dev);
    this.change(found.node, [[name, made]]);
    return made;
  }

  /** `content` is text, bytes, or `{ link }`. */
  put(path, content) {
    const names = path.split("/").slice(1);
    for (let i = 1; i < names.length; i++) this.mkdirs(`/${names.slice(0, i).join("/")}`);
    const { parent, name } = this.walk(path, false);
    const isLink = typeof content.link === "string";
    const node = isLink
      ? this.make("symbolic link", 0o777, parent.dev, { target: content.link })
      : this.make("file", 0o644, parent.dev);
    if (!isLink) {
      this.update(node, {
        data: typeof content === "string" ? new TextEncoder().encode(content) : content,
      });
    }
    this.change(parent, [[name, node]]);
    return node;
  }

  /** The text of a file, or `undefined` if it is missing. */
  text(path) {
    try {
      const { node } = this.walk(path, true);
      return node && new TextDecoder("utf-8", { ignoreBOM: true }).decode(node.now.data);
    } catch (error) {
      if (error.code !== "ENOENT") throw error;
    }
  }

  /** Every path on the disk, with a file's text, a link's target, or null for a directory. */
  tree(node = this.nodes.get(this.rootId), prefix = "", all = {}) {
    for (
      const { name, id } of [...node.entries.values()].sort((a, b) => a.name < b.name ? -1 : 1)
    ) {
      const child = this.nodes.get(id);
      const path = `${prefix}/${name}`;
      all[path] = child.entries
        ? null
        : child.target
        ? `-> ${child.target}`
        : String.fromCharCode(...child.now.data);
      if (child.entries) this.tree(child, path, all);
    }
    return all;
  }
}

/** Of two changes to one name that both reached the disk, the later one stands. */
export function persist(entries, edits) {
  for (const edit of edits) {
    if ((entries.get(edit.key)?.seq ?? 0) <= edit.seq) entries.set(edit.key, edit);
  }
}
