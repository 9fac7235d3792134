import { setTimeout as sleep } from 'node:timers/promises';
import { check, warmUpMs } from '../harness/drive.mjs';
import { stopwatch } from '../harness/meters.mjs';
import { bound, nearBaseline } from '../harness/targets.mjs';

const BATCH = 10_000;

function lockBatch(mutex, cell) {
  for (let i = 0; i < BATCH; i++) {
    mutex.lock();
    cell[0]++;
    mutex.unlock();
  }
}

function lockFor(mutex, ms) {
  const [cell, read] = [new Int32Array(1), stopwatch()];
  let done = 0;
  for (const deadline = performance.now() + ms; performance.now() < deadline; done += BATCH)
    lockBatch(mutex, cell);
  check(cell[0], done);
  return { value: read().elapsed / done };
}

export const lock = {
  name: 'lock',
  title: 'Uncontended lock and unlock',
  libs: ['rxthreads-mutex', 'bare-lock'],
  unit: 'time',
  better: 'lower',
  fixedThreads: [1],
  measure({ open, ms }) {
    const mutex = open();
    lockFor(mutex, warmUpMs(ms));
    return lockFor(mutex, ms);
  },
  targets: [nearBaseline(100)],
};

export const lockWait = {
  name: 'lock-wait',
  title: 'CPU use of two threads that wait for a lock, as a share of one core',
  libs: ['rxthreads-mutex'],
  unit: 'share',
  better: 'lower',
  fixedThreads: [2],
  async measure({ open, threads, ms }) {
    const { createPool } = await import('../../dist/index.js');
    const [pool, mutex] = [createPool(undefined, { minThreads: threads, maxThreads: threads }), open()];
    await pool.ready();
    mutex.lock();
    const waiters = Array.from({ length: threads }, () =>
      pool.run(held => held.withLock(() => 1), mutex).result(),
    );
    await sleep(ms);
    const read = stopwatch();
    await sleep(ms);
    const { cpu, elapsed } = read();
    mutex.unlock();
    check((await Promise.all(waiters)).length, threads);
    return { value: cpu / elapsed };
  },
  targets: [
    bound(({ value }) => ({
      ours: `${(value.median * 100).toFixed(2)}%`,
      target: 'under 1%',
      met: value.median < 0.01,
    })),
  ],
};
