// progress.ts: shows the command's progress bar for work that is slow enough to get one.
import { withProgress } from "../../cli/output.ts";

await withProgress(4 << 20, async (onProgress) => {
  await new Promise((resolve) => setTimeout(resolve, 350));
  onProgress?.(2 << 20);
});
