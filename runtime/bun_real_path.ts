// Bun's `realpath` opens the path and then asks where the open file is. If `replaceDir` comes
// between the two, it answers with the temporary name of the old tree, or with ENOENT.

/** No two old trees have one name, so only a path that keeps changing needs more than three. */
const MOST_LOOKS = 5;

/** Asks again until `path` proves to be real already or not to exist, or two answers agree. */
export function confirmedRealPath(path: string, ask: () => string, exists: () => boolean): string {
  let before = path;
  for (let looks = 1;; looks++) {
    try {
      const real = ask();
      if (real === path || real === before || looks === MOST_LOOKS) return real;
      before = real;
    } catch (error) {
      const absent = (error as { code?: string }).code === "ENOENT";
      if (!absent || looks === MOST_LOOKS || !exists()) throw error;
    }
  }
}
