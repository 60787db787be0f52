// The arithmetic on ACLs, against a model of how Linux checks one.

import assert from "node:assert/strict";
import { test } from "node:test";
import { formatAcl, handedOver, modeWithin, parseAcl } from "../../atomic/core/disk/acl.ts";
import { range } from "../support/harness.ts";
import { seeded } from "../support/random.ts";

const [OWNER, USER, OWNING_GROUP, GROUP, MASK, OTHERS] = [1, 2, 4, 8, 16, 32];
const IDS = [1, 2, 3];
const entry = (tag, bits, id = 0xffffffff) => ({ tag, bits, id });

/** Every user, one of them never named, in every set of groups, asking for every set of rights. */
const REQUESTS = [...IDS, 4].flatMap((uid) =>
  range(8).flatMap((set) =>
    range(7).map((n) => ({ uid, groups: IDS.filter((_, i) => set >> i & 1), want: n + 1 }))
  )
);

/** As `acl_permission_check` and `posix_acl_permission` in the kernel. */
function allows(acl, owners, { uid, groups, want }) {
  const bits = (tag) => acl.find((each) => each.tag === tag)?.bits;
  const covers = (granted) => (granted & want) === want;
  if (uid === owners.uid) return covers(bits(OWNER));
  const mask = bits(MASK) ?? 7;
  const heeded = acl.filter(({ tag }) => mask !== 0 || tag === OWNING_GROUP);
  const named = heeded.find(({ tag, id }) => tag === USER && id === uid);
  if (named) return covers(named.bits & mask);
  const matching = heeded.filter(({ tag, id }) =>
    tag === OWNING_GROUP ? groups.includes(owners.gid) : tag === GROUP && groups.includes(id)
  );
  return matching.length ? matching.some((each) => covers(each.bits & mask)) : covers(bits(OTHERS));
}

function* cases(seed) {
  const random = seeded(seed);
  const below = (limit) => Math.floor(random() * limit);
  const owners = () => ({ uid: IDS[below(3)], gid: IDS[below(3)] });
  const named = (tag) => IDS.filter(() => below(3) === 0).map((id) => entry(tag, below(8), id));
  for (let i = 0; i < 1000; i++) {
    const fixed = [OWNER, OWNING_GROUP, MASK, OTHERS].map((tag) => entry(tag, below(8)));
    yield { acl: [...fixed, ...named(USER), ...named(GROUP)], from: owners(), to: owners() };
  }
}

function assertNone(requests, isWrong, context) {
  const wrong = requests.find(isWrong);
  if (wrong) assert.fail(JSON.stringify({ wrong, ...context }));
}

test("the mode that stands in for an ACL gives nobody more", () => {
  for (const { acl, from } of cases(1)) {
    const mode = modeWithin(acl);
    const plain = [OWNER, OWNING_GROUP, OTHERS].map((tag, i) => entry(tag, mode >> 6 - 3 * i & 7));
    const gains = (request) => allows(plain, from, request) && !allows(acl, from, request);
    assertNone(REQUESTS, gains, { acl, from, mode });
  }
});

test("the mode that stands in for an ACL keeps what everyone in a class has", () => {
  const acl = [entry(OWNER, 6), entry(USER, 7, 1), entry(OWNING_GROUP, 5), entry(MASK, 6)];
  assert.equal(modeWithin([...acl, entry(OTHERS, 4)]), 0o644);
});

test("an ACL that is handed over gives nobody more, and takes nothing from named users", () => {
  for (const { acl, from, to } of cases(2)) {
    const next = parseAcl(formatAcl(handedOver(acl, from, to)));
    // The new owner may change the ACL at will.
    const others = REQUESTS.filter(({ uid }) => uid !== to.uid);
    const gains = (request) => allows(next, to, request) && !allows(acl, from, request);
    assertNone(others, gains, { acl, from, to, next });
    const masks = acl.some(({ tag, bits }) => tag === MASK && bits !== 0);
    const named = others.filter(({ uid }) =>
      uid === from.uid || (masks && acl.some(({ tag, id }) => tag === USER && id === uid))
    );
    const loses = (request) => allows(acl, from, request) && !allows(next, to, request);
    assertNone(named, loses, { acl, from, to, next });
  }
});
