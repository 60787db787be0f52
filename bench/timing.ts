// What all the benchmarks measure with.

export const PAGE = new Uint8Array(4096).fill(120);

export const each = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));

export async function timed(work) {
  const started = performance.now();
  await work();
  return { ms: performance.now() - started };
}

/** The longest gap between the ticks of a 1 ms timer, as `ms`. */
export async function longestStall(work) {
  let [last, longest] = [performance.now(), 0];
  const tick = () =>
    [last, longest] = [performance.now(), Math.max(longest, performance.now() - last)];
  const timer = setInterval(tick, 1);
  await work();
  tick();
  clearInterval(timer);
  return { ms: longest };
}
