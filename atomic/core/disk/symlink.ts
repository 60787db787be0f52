// Makes symbolic links, with what Windows needs to know about them.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { LinkKind } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";

/** A link that holds `text` and is to stand in `directory`, though `path` may be elsewhere yet. */
export function* makeLink(
  io: Io,
  path: string,
  text: string,
  directory: string,
  kind?: LinkKind,
): Steps {
  const { windows } = io.fs;
  const whole = windows ? io.paths.absolute(text, () => directory) : text;
  if (windows && !kind) {
    const stat = yield* io.attempt("stat", whole);
    kind = !failed(stat) && stat?.kind === "directory" ? "dir" : "file";
  }
  const spelt = windows ? text.replaceAll("/", "\\") : text;
  let made = yield* io.impatient.attempt("symlink", path, spelt, kind ?? "file");
  // A junction takes no privilege, but holds an absolute path.
  if (windows && kind === "dir" && failed(made, "EPERM")) {
    made = yield* io.impatient.attempt("symlink", path, io.paths.show(whole), "junction");
  }
  if (failed(made, "EPERM", "ENOSYS", "ENOTSUP")) throw unsupported(io, made);
  // Some FUSE drivers know no better than this.
  if (failed(made, "EIO")) throw made.because("no symbolic link could be made there (EIO)");
  if (failed(made)) throw made;
  // Wine reports success and makes nothing.
  if (windows && !(yield* io.attempt("lstat", path))) throw unsupported(io, new Failure("ENOTSUP"));
}

function unsupported(io: Io, failure: Failure): Failure {
  const advice = io.fs.windows ? "; use NTFS, and turn on Developer Mode" : "";
  return failure.because(`no symbolic link can be made there${advice}`);
}
