// Bun's `realpath` opens the path and then asks where the open file is. If `replaceDir` comes
// between the two, it answers with the temporary name of the old tree, or with ENOENT.

/** Two such accidents in a row give different answers. Only a link that keeps changing needs more. */
const MOST_LOOKS = 5;

/** Asks again until `path` proves to be real already, or two answers agree. */
export function confirmedRealPath(path: string, ask: () => string): string {
  let before: string | undefined = path;
  for (let looks = 1;; looks++) {
    try {
      const real = ask();
      if (real === path || real === before || looks === MOST_LOOKS) return real;
      before = real;
    } catch (error) {
      const absent = (error as { code?: string }).code === "ENOENT";
      if (!absent || before === undefined || looks === MOST_LOOKS) throw error;
      before = undefined;
    }
  }
}
