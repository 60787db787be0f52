// V8 ends the process when its heap is full, so work that may not fit has to ask first.

/** What `heap_size_limit` counts for new objects, at most. Data that lasts cannot use it. */
const YOUNG_GENERATION = 48 << 20;

let limit: number | undefined;

function ask(): number {
  // Bun's heap grows for as long as the system has memory.
  if ("Bun" in globalThis) return Infinity;
  const { heap_size_limit } = globalThis.process.getBuiltinModule("node:v8").getHeapStatistics();
  return heap_size_limit - YOUNG_GENERATION;
}

/** How many bytes of lasting data this thread's heap can hold. */
export function heapLimit(): number {
  return limit ??= ask();
}
