import assert from 'node:assert/strict';
import { createPool } from 'rxthreads';
import { fixture, liveThreads, seeded } from '../support';

const IN_FLIGHT = 400;
const MAX_THREADS = 4;
const ERRORS = { exit: 'ERR_TASK_EXITED', crash: 'ERR_TASK_CRASHED' };

/**
 * Runs `size` tasks among random cancellations, exits, crashes, floods and resizes, and checks that none is
 * lost, repeated or harmed by another. It never resolves if one hangs.
 */
export async function chaos(seed: number, size: number, terminations = size / 500) {
  const random = seeded(seed);
  const chance = (share: number) => random() < share;
  const starts = new Uint8Array(new SharedArrayBuffer(size));
  const pool = createPool(fixture('chaos.cjs'), { maxThreads: 2, worker: { workerData: starts.buffer } });
  const deadly = terminations / size;
  const actions = {
    spin: deadly,
    exit: deadly / 8,
    crash: deadly / 8,
    poll: 0.002,
    flood: 0.001,
    throw: 0.02,
    await: 0.02,
  };
  const mustHaveRun = new Uint8Array(size);
  const tally = { completed: 0, failed: 0, cancelled: 0 };
  const lastOfKey = [-1, -1, -1];

  const runOne = (id: number) =>
    new Promise<void>((resolve, reject) => {
      const action = Object.keys(actions).find(name => chance(actions[name])) ?? 'return';
      const key = chance(0.005) ? Math.floor(random() * 3) : undefined;
      const impatient = action !== 'spin' && chance(0.03);
      const grace = action === 'poll' || (impatient && chance(0.9)) ? 60_000 : 0;
      const priority = chance(0.005) ? Math.floor(random() * 3) : 0;
      const cargo = chance(0.01) ? new Map([[id, id]]) : undefined;
      let [received, over] = [0, false];

      const end = (outcome: keyof typeof tally, check = () => {}) => {
        try {
          assert(!over, `task ${id} ended twice`);
          check();
        } catch (error) {
          reject(error);
        }
        over = true;
        tally[outcome]++;
        if (outcome !== 'cancelled') mustHaveRun[id] = 1;
        resolve();
      };
      const cancel = () => {
        subscription.unsubscribe();
        if (!over) end('cancelled');
      };
      const subscription = pool
        .run('act', id, action, cargo)
        .with({ key, grace, priority })
        .events$.subscribe({
          next({ type, value }) {
            if (type === 'progress' && value !== received++) reject(new Error(`task ${id} lost progress`));
            else if (type === 'progress' && action !== 'flood') cancel();
            else if (type === 'result') {
              end('completed', () => {
                assert.deepEqual([value, received], [id, action === 'flood' ? 5000 : 0]);
                if (key === undefined) return;
                assert(lastOfKey[key] < id, `task ${id} overtook one of its key`);
                lastOfKey[key] = id;
              });
            }
          },
          error: error =>
            end('failed', () =>
              assert.equal(error.code ?? error.message, action === 'throw' ? String(id) : ERRORS[action]),
            ),
        });
      if (impatient) (chance(0.5) ? queueMicrotask : setImmediate)(cancel);
      if (chance(deadly / 8)) pool.configure({ maxThreads: 1 + Math.floor(random() * MAX_THREADS) });
      if (id % 100 === 0) assert(liveThreads(pool) <= 2 * MAX_THREADS + 1);
    });

  let next = 0;
  try {
    await Promise.all(
      Array.from({ length: IN_FLIGHT }, async () => {
        while (next < size) await runOne(next++);
      }),
    );
    await pool.close();
  } finally {
    next = size;
    await pool.close({ force: true });
  }
  const wrong = starts.findIndex((count, id) => count > 1 || count < mustHaveRun[id]);
  assert.equal(wrong, -1, `task ${wrong} started ${starts[wrong]} times`);
  assert.deepEqual(pool.stats().tasks, { queued: 0, running: 0, ...tally });
  assert.equal(liveThreads(pool), 0);
  return tally;
}
