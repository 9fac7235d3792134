// The ways in which workloads put tasks through a pool.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { stopwatch } from './meters.mjs';
import { median } from './statistics.mjs';

export const warmUpMs = ms => ms / 2;

export function wrongAnswer(actual, expected) {
  const show = value => inspect(value, { maxStringLength: 80, maxArrayLength: 8 });
  return new Error(`Wrong answer: expected ${show(expected)}, got ${show(actual)}.`);
}

export function check(actual, expected) {
  if (actual !== expected) throw wrongAnswer(actual, expected);
}

/** Small enough to hand to every sample, which then need not do the job inline itself. */
export const digestOf = results => createHash('sha256').update(JSON.stringify(results)).digest('hex');

/** Opens a pool and waits until each of its threads has run a task, so that none starts on the clock. */
export async function openStarted({ open, threads }, options) {
  const pool = await open(options);
  const hold = pool.task('hold');
  const seen = new Set();
  while (seen.size < threads) {
    const ids = await Promise.all(Array.from({ length: threads }, () => hold(10)));
    for (const id of ids) seen.add(id);
  }
  return pool;
}

export function callbackTask(pool, name) {
  if (pool.callbackTask) return pool.callbackTask(name);
  const task = pool.task(name);
  return (value, onResult, onError) => task(value).then(onResult, onError);
}

/**
 * Replaces each finished task with a new one for `ms`, then lets the rest finish. Gives tasks per second,
 * and CPU seconds per task.
 */
export function keepInFlight(pool, { task, inFlight, argument, verify }, ms) {
  const submit = callbackTask(pool, task);
  // Reading the clock for every task would be a visible share of the cheapest ones.
  const clockEvery = Math.min(inFlight, 64);

  return new Promise((resolve, reject) => {
    const read = stopwatch();
    const deadline = performance.now() + ms;
    let started = 0;
    let finished = 0;
    let open = true;

    function startOne() {
      const index = started++;
      submit(argument(index), result => finishOne(result, index), reject);
    }

    function finishOne(result, index) {
      try {
        verify(result, index);
      } catch (error) {
        return reject(error);
      }
      if (++finished % clockEvery === 0 && performance.now() >= deadline) open = false;
      if (open) return startOne();
      if (finished < started) return;
      const { elapsed, cpu } = read();
      resolve({ value: finished / elapsed, cpu: cpu / finished });
    }

    while (started < inFlight) startOne();
  });
}

export async function throughput(context, load) {
  const pool = await openStarted(context);
  // Each thread compiles its own copy of the code, so more threads take longer to warm up.
  await keepInFlight(pool, load, warmUpMs(context.ms) * context.threads);
  return keepInFlight(pool, load, context.ms);
}

/** Repeats `attempt`, which times itself, for `ms` and at least `atLeast` times, and gives each figure. */
export async function repeat({ ms, atLeast }, attempt) {
  const deadline = performance.now() + ms;
  const times = [];
  while (times.length < atLeast || performance.now() < deadline) times.push(await attempt());
  return times;
}

export const medianOver = async (length, attempt) => median(await repeat(length, attempt));

export async function timed(action) {
  const start = performance.now();
  const result = await action();
  return { result, seconds: (performance.now() - start) / 1e3 };
}
