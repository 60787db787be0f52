// Unknown options are ignored, since one object may serve many calls and hold the caller's own keys.
// These are refused: the ones that plainly ask for data to be spared, in words that we do not use.

import { describe } from "../../../runtime/checks.ts";

type Test = (value: unknown) => boolean;

const isTrue: Test = (value) => value === true;
const isFalse: Test = (value) => value === false;
const isFlag = (pattern: RegExp): Test => (value) =>
  typeof value === "string" && /^[xs]?[awr][xs]?\+?$/.test(value) && pattern.test(value);

/** How Node, Deno and other libraries say to keep what a file holds, and to keep an existing file. */
const APPENDING: Record<string, Test> = { append: isTrue, flag: isFlag(/a/), flags: isFlag(/a/) };
const EXCLUSIVE: Record<string, Test> = {
  createNew: isTrue,
  exclusive: isTrue,
  errorOnExist: isTrue,
  noClobber: isTrue,
  noOverwrite: isTrue,
  clobber: isFalse,
  flag: isFlag(/x/),
  flags: isFlag(/x/),
};

/** Our own options that protect data, each with the values for which it does. */
const PROTECTING: Record<string, Test> = {
  overwrite: isFalse,
  followSymlinks: isFalse,
  backup: (value) => value === true || (typeof value === "number" && value > 0),
  checksum: isTrue,
  attributes: (value) => value === "require",
  validate: (value) => typeof value === "function",
  // A rename would take the file from under its hard links and its open writers.
  strategy: (value) => value === "in-place",
};

/** Whether they are the same but for case, dashes, and one letter added, lost, changed or swapped. */
function isNearly(given: string, name: string): boolean {
  const [a, b] = [given.toLowerCase().replace(/[-_]/g, "").replace(/or$/, "e"), name.toLowerCase()];
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  const rest = (skipA: number, skipB: number): boolean => a.slice(i + skipA) === b.slice(i + skipB);
  return rest(1, 1) || rest(1, 0) || rest(0, 1) ||
    (a[i] === b[i + 1] && a[i + 1] === b[i] && rest(2, 2));
}

/** One letter changed makes another real word of a short one, as `flat` of `flag`. */
const isLike = (given: string, word: string): boolean =>
  word.length > 5 ? isNearly(given, word) : given === word;

function refusal(key: string, value: unknown, advice: string): TypeError {
  return new TypeError(`${key}: ${describe(value)} is not an option of this call; ${advice}`);
}

function refuseTypos(given: object, names: Record<string, Test>): void {
  const options = given as Record<string, unknown>;
  for (const key in options) {
    for (const name in names) {
      if (!names[name]!(options[key]) || options[name] !== undefined) continue;
      if (isNearly(key, name)) throw refusal(key, options[key], `it is spelt ${name}`);
    }
  }
}

/** For a call that changes a file. One that `builds` on the old content loses none of it. */
export function refuseMisspelt(
  given: object | undefined,
  overwrite: boolean,
  builds = false,
): void {
  if (!given) return;
  refuseTypos(given, overwrite ? PROTECTING : { ...PROTECTING, overwrite: () => false });
  const options = given as Record<string, unknown>;
  for (const key in overwrite && !builds ? options : {}) {
    const says = (words: Record<string, Test>): boolean =>
      Object.entries(words).some(([word, test]) => test(options[key]) && isLike(key, word));
    if (says(APPENDING)) throw refusal(key, options[key], "to add to a file, call appendAtomic()");
    if (says(EXCLUSIVE) && options.overwrite === undefined) {
      throw refusal(key, options[key], "to spare an existing file, pass overwrite: false");
    }
  }
}

/** For a call that deletes or rolls back. `hasDryRun` says whether it knows that option. */
export function refuseDryRun(given: object | undefined, hasDryRun: boolean, advice = ""): void {
  if (given && hasDryRun) refuseTypos(given, { dryRun: isTrue });
  else if ((given as { dryRun?: unknown } | undefined)?.dryRun === true) {
    throw refusal("dryRun", true, advice);
  }
}
