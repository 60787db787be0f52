// Finishes or undoes the transactions whose journals are in a directory. Taking a file's lock
// settles its record, so this only has to visit each file.

import type { Steps } from "../../../runtime/drivers.ts";
import { concerning, failed, Failure, quote } from "../../../runtime/failure.ts";
import { type Change, withChange } from "../change/change.ts";
import { durably } from "../disk/directories.ts";
import { removeTree } from "../disk/remove_tree.ts";
import { GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import { Journal, type JournalEntry, parseJournalName, type State } from "../record/journal.ts";
import { peek } from "../record/sighting.ts";
import { isPresent } from "../record/volumes.ts";

export interface Replayed {
  action: "finished" | "undone";
  paths: string[];
  superseded: { path: string; keptAs?: string }[];
}

/** The request for one file of a transaction, at a path that has been resolved. */
export function requestFor(
  { io, settings }: Pick<Request, "io" | "settings">,
  path: string,
): Request {
  return {
    io,
    path: new GivenPath(io, "path", path),
    settings: { ...settings, followSymlinks: false },
  };
}

/** Every file must be within reach before any is touched. */
function* checkReach({ io }: Change, journal: Journal, state: State, files: JournalEntry[]): Steps {
  for (const [i, { path, volume }] of files.entries()) {
    const [file, root] = [path, volume.root].map((each) => quote(io.paths.show(each)));
    // The record first: it goes only after its receipt is there, or the journal has moved on.
    const plan = (yield* peek(io, path, undefined))?.plan;
    if (plan?.journal === journal.path) continue;
    if (yield* io.call("lstat", journal.receipt(i))) continue;
    const present = yield* isPresent(io, volume);
    if (present && (state !== "committed" || !(yield* io.call("lstat", journal.file(state))))) {
      continue;
    }
    const way = `to go on without that file, create ${quote(io.paths.show(journal.receipt(i)))}`;
    throw new Failure(
      present ? "ENOENT" : "ENODEV",
      present
        ? `the change to ${file} is not on the volume ${root}; mount the right one there, or ${way}`
        : `the volume ${root}, which holds ${file}, is missing; mount it, or ${way}`,
    );
  }
}

function* replay(home: Change, journal: Journal, found: State): Steps<Replayed | undefined> {
  const { io } = home;
  let files: JournalEntry[];
  try {
    files = yield* journal.read(found);
  } catch (error) {
    // Its writer was only paused, and has gone on.
    if (!failed(error, "ENOENT")) throw error;
    const now = yield* journal.decide();
    return now && (yield* replay(home, journal, now));
  }
  const state = yield* journal.decide();
  if (!state) return undefined;
  yield* checkReach(home, journal, state, files);
  const paths = files.map(({ path }) => io.paths.show(path));
  const superseded: Replayed["superseded"] = [];
  for (const [i, { path }] of files.entries()) {
    if (!(yield* io.call("lstat", io.paths.parent(path)))) continue;
    try {
      // Also one with no record: a paused transaction must lose its lock before its journal.
      yield* withChange(requestFor(home, path), function* ({ settlement, target }) {
        if ((yield* peek(io, path, target.stat))?.plan?.journal === journal.path) {
          throw new Failure("EACCES", "its change is another user's; recover as that user");
        }
        // A killed process may have removed the record in the cache only.
        yield* durably(io, [target.directory]);
        if (state !== "committed" || !settlement || settlement.finished) return;
        const { aside } = settlement;
        superseded.push({ path: paths[i]!, ...aside && { keptAs: io.paths.show(aside) } });
      }, () => {});
    } catch (error) {
      throw concerning(error, paths[i]!);
    }
  }
  yield* journal.remove(state);
  return { action: state === "aborted" ? "undone" : "finished", paths, superseded };
}

/** `home` holds the lock of the journal directory. */
export function* replayAll(home: Change): Steps<Replayed[]> {
  const { io, target: { directory } } = home;
  const names = (yield* io.call("list", directory)).sort();
  // Looking at the lock after the names shows that none of them is a later holder's.
  yield* home.hold!.check(io);
  const replayed: Replayed[] = [];
  for (const file of names) {
    const { name, state } = parseJournalName(file) ?? {};
    const result = state &&
      (yield* replay(home, new Journal(io, io.paths.child(directory, name!)), state));
    if (result) replayed.push(result);
  }
  if (!names.some(parseJournalName)) return replayed;
  const left = yield* io.call("list", directory);
  yield* home.hold!.check(io);
  // Receipts go last, and only once their journal is gone for good.
  yield* durably(io, [directory]);
  for (const file of left) {
    const receipt = parseJournalName(file);
    if (receipt && !receipt.state) yield* removeTree(io, io.paths.child(directory, file));
  }
  return replayed;
}
