// Each case gives a time, so less is better.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const TASKS = fileURLToPath(new URL('tasks.cjs', import.meta.url));

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median time of a step that has an untimed preparation. */
async function medianOf(count, prepare) {
  const times = [];
  for (let i = 0; i < count; i++) times.push(await time(await prepare()));
  return times.sort((a, b) => a - b)[count >> 1];
}

/** The ms that it takes to subscribe `count` tasks at once and hear them all, once as many have warmed the pool. */
async function timeBurst(count, taskFor) {
  const burst = () =>
    new Promise((resolve, error) => {
      let left = count;
      const complete = () => {
        left--;
        if (left === 0) resolve();
      };
      for (let i = 0; i < count; i++) taskFor(i).subscribe({ complete, error });
    });
  await burst();
  return time(burst);
}

export const CASES = {
  '200,000 tiny tasks': {
    unit: 'ms',
    run({ createPool }) {
      const { add } = createPool(TASKS, { maxThreads: 2 }).tasks;
      return timeBurst(200_000, i => add(i, 1));
    },
  },
  "A new thread's first result": {
    unit: 'ms',
    run: ({ createPool }) =>
      medianOf(9, () => async () => {
        const pool = createPool(TASKS);
        await pool.tasks.add(1, 2).result();
        pool.close();
      }),
  },
  'From a cancel to the next result': {
    unit: 'ms',
    run({ createPool }) {
      const { add, spin } = createPool(TASKS, { maxThreads: 1 }).tasks;
      return medianOf(11, async () => {
        const subscription = spin().subscribe();
        await sleep(100);
        return () => {
          subscription.unsubscribe();
          return add(1, 2).result();
        };
      });
    },
  },
  'A call of better-sqlite3': {
    unit: 'ns',
    oldestNode: 22,
    run: ({ createPool }) => createPool(TASKS).tasks.queryInLoop().result(),
  },
  'An await, with no addon': {
    unit: 'ns',
    run: ({ createPool }) => createPool(TASKS).tasks.awaitInLoop(false).result(),
  },
  'An await, with an addon loaded': {
    unit: 'ns',
    run: ({ createPool }) => createPool(TASKS).tasks.awaitInLoop(true).result(),
  },
};
