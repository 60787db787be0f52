import { everywhere } from "./register.ts";

const OLD = { "/d/f": "the old content" };
const NEW = { "/d/f": "new and longer content" };
const APPENDED = { "/d/f": "the old content, and more" };

export function writing(name, options, more = {}) {
  return {
    name: `writeAtomic() ${name}`,
    before: OLD,
    after: NEW,
    durability: options.durability,
    run: (api, at) => api.writeAtomic(at("/d/f"), ["new and ", "longer content"], options),
    ...more,
  };
}

export function appending(name, options, more = {}) {
  return {
    name: `appendAtomic() ${name}`,
    before: OLD,
    after: APPENDED,
    durability: options.durability,
    run: (api, at) => api.appendAtomic(at("/d/f"), ", and more", options),
    ...more,
  };
}

/** Calls made at once. It fails only if all did, since any that resolved must have left its mark. */
async function together(calls) {
  const results = await Promise.allSettled(calls);
  const last = results.at(-1);
  if (last.status === "rejected") throw last.reason;
}

const inOnePiece = { run: (api, at) => api.writeAtomic(at("/d/f"), NEW["/d/f"]) };

export const scenarios = [
  ...everywhere(writing("over a file", {})),
  ...everywhere(writing("of a new file", {}, { before: {} })),
  ...everywhere(writing("of one piece", {}, inOnePiece)),
  ...everywhere(writing("of one piece to a new file", {}, { ...inOnePiece, before: {} })),
  writing('with durability "atomic"', { durability: "atomic" }),
  writing('with durability "none"', { durability: "none" }),
  writing("with mode, owner and mtime", { mode: 0o640, owner: { uid: 1, gid: 2 }, mtime: 1e12 }),
  writing("of a new file with an owner", { owner: { uid: 1, gid: 2 } }, { before: {} }),
  ...everywhere(writing("with the lock and validate", { lock: true, validate: () => true })),
  ...everywhere(writing("with overwrite: false", { overwrite: false }, { before: {} })),
  writing("with overwrite: false and no hard links", { overwrite: false }, {
    before: {},
    traits: { noLinks: true },
  }),
  writing("with stagingDir", { stagingDir: "/s" }, { extra: { "/s/keep": "" } }),
  writing("through a link", {}, {
    extra: { "/e/link": { link: "../d/f" } },
    run: (api) => api.writeAtomic("/e/link", NEW["/d/f"]),
  }),
  ...everywhere(writing("with createParents", {}, {
    before: {},
    after: { "/d/a/b/f": "new" },
    run: (api, at) => api.writeAtomic(at("/d/a/b/f"), "new", { createParents: true }),
  })),
  ...everywhere(appending("to a file", {})),
  appending("to a missing file", {}, { before: {}, after: { "/d/f": ", and more" } }),
  appending('with durability "atomic"', { durability: "atomic" }),
  appending("with stagingDir", { stagingDir: "/s" }, { extra: { "/s/keep": "" } }),
  ...everywhere({
    name: "openAtomic()",
    before: OLD,
    after: NEW,
    async run(api, at) {
      const writer = await api.openAtomic(at("/d/f"), { lock: true });
      await writer.write("new and ");
      await writer.write("longer content");
      await writer.commit();
    },
  }),
  {
    name: "appendAtomic() merged with others",
    asyncOnly: true,
    before: OLD,
    after: APPENDED,
    // When the merged append finds the disk full, each is tried alone and then succeeds.
    run: (api) => together([", ", "and ", "more"].map((text) => api.appendAtomic("/d/f", text))),
  },
];
