// A worker thread that appends numbered lines.
import { parentPort, workerData } from "node:worker_threads";
import { appendAtomic, appendAtomicSync } from "../../mod.ts";

for (let i = 0; i < workerData.count; i++) {
  await (i % 2 ? appendAtomicSync : appendAtomic)(workerData.file, `${workerData.name} ${i}\n`);
}
parentPort.postMessage("done");
