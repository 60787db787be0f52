// Which releases stand behind a link, and which of them is live. It needs no lock.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { fold } from "../disk/names.ts";
import { resolve } from "../disk/resolve.ts";

export const RELEASE = /^\d{6,}-\d{8}T\d{6}Z-[0-9a-f]{8}$/;

export const releasesDirectory = (link: string): string => `${link}.releases`;

export function createdAt(name: string): Date {
  return new Date(name.replace(/^\d+-(....)(..)(..)T(..)(..)(..)Z.*/, "$1-$2-$3T$4:$5:$6Z"));
}

/** The entry of the releases' directory that the link leads to, or into. */
export function* liveRelease(io: Io, link: string): Steps<string | undefined> {
  const inside = io.paths.child(releasesDirectory(link), "");
  try {
    const { path } = yield* resolve(io, link, true);
    if (!fold(path).startsWith(fold(inside))) return undefined;
    return path.slice(inside.length).split(io.paths.separator)[0];
  } catch (error) {
    if (failed(error, "ELOOP", "ENOTDIR", "ENOENT")) return undefined;
    throw error;
  }
}

/** The releases among a listing that no mark stands beside, newest first. One that is `live` counts anyway. */
export function finishedAmong(listing: string[], live?: string): string[] {
  const entries = new Set(listing);
  const isMarked = (name: string): boolean =>
    entries.has(`.${name}.unfinished`) || entries.has(`.${name}.failed`);
  return listing.filter((name) => RELEASE.test(name) && (name === live || !isMarked(name)))
    .sort((a, b) => parseInt(b) - parseInt(a));
}

export function* finishedReleases(
  io: Io,
  link: string,
): Steps<{ names: string[]; live: string | undefined }> {
  const directory = releasesDirectory(link);
  for (;;) {
    const live = yield* liveRelease(io, link);
    const listing = yield* io.attempt("list", directory);
    if (failed(listing, "ENOENT")) return { names: [], live };
    if (failed(listing)) throw listing;
    const names: string[] = [];
    for (const name of finishedAmong(listing, live)) {
      if ((yield* io.call("lstat", io.paths.child(directory, name)))?.kind === "directory") {
        names.push(name);
      }
    }
    // Otherwise a publisher has come in between, and the live one may be missing from the list.
    if (live === (yield* liveRelease(io, link))) return { names, live };
  }
}
