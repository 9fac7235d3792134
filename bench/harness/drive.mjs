// What workloads share in driving a pool. Pages and cold samples load this too, so it imports nothing ahead of need.

export const sleep = ms => new Promise(resolve => setTimeout(resolve, ms));

export function check(actual, expected) {
  if (actual !== expected) throw new Error(`Wrong answer: expected ${expected}, got ${actual}.`);
}

/** Small enough to hand to every contender, which then need not do the job inline itself. */
export async function digestOf(results) {
  const { createHash } = await import('node:crypto');
  return createHash('sha256').update(JSON.stringify(results)).digest('hex');
}

export async function timed(action) {
  const start = performance.now();
  const result = await action();
  return { result, seconds: (performance.now() - start) / 1e3 };
}

/** Keeps `inFlight` calls going for `ms`, lets the last ones finish, and gives calls per second. */
export async function callRate(call, verify, { inFlight, ms }) {
  // Reading the clock for every call would be a visible share of the cheapest ones.
  const clockEvery = Math.min(inFlight, 64);
  const start = performance.now();
  let started = 0;
  let open = true;

  async function keepCalling() {
    while (open) {
      const index = started++;
      verify(await call(index), index);
      if (index % clockEvery === 0) open = performance.now() - start < ms;
    }
  }

  await Promise.all(Array.from({ length: inFlight }, keepCalling));
  return started / ((performance.now() - start) / 1e3);
}

export const incrementRate = (increment, load) =>
  callRate(increment, (result, n) => check(result, n + 1), load);

/** Gives the counter that `tasks/gate.mjs` adds to, in every thread that starts from now on. */
export async function shareArrivals() {
  const { setEnvironmentData } = await import('node:worker_threads');
  const arrivals = new Int32Array(new SharedArrayBuffer(4));
  setEnvironmentData('arrivals', arrivals);
  return arrivals;
}
