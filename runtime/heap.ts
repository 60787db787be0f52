// V8 ends the process when its heap is full, so work that may not fit has to ask first.

/** What `heap_size_limit` counts for new objects, at most. Data that lasts cannot use it. */
const YOUNG_GENERATION = 192 << 20;

let limit: number | undefined;

function ask(): number {
  // Bun's heap grows for as long as the system has memory.
  if ("Bun" in globalThis) return Infinity;
  const { heap_size_limit } = globalThis.process.getBuiltinModule("node:v8").getHeapStatistics();
  return Math.max(heap_size_limit - YOUNG_GENERATION, heap_size_limit / 2);
}

/** How many bytes of lasting data this thread's heap can hold. */
export function heapLimit(): number {
  return limit ??= ask();
}
