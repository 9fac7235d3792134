// Each case gives a time or a size, so less is better.
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const TASKS = fileURLToPath(new URL('tasks.cjs', import.meta.url));
const DOCS = fileURLToPath(new URL('../../docs', import.meta.url));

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

/** The ms from making a pool to having a result for each input. */
const timeJob = (createPool, task, inputs) =>
  time(() => {
    const pool = createPool(TASKS, { maxThreads: 2 });
    return Promise.all(inputs.map(input => pool.run(task, input).result()));
  });

const records = (length, batch) =>
  Array.from({ length }, (_, id) => ({
    id,
    email: `reader${batch}.${id}@example.test`,
    tags: ['new', 'paid'],
    address: { city: 'Oslo', code: id % 9000 },
  }));

/** The ms from closing references by force until the actor has released them, beside calls that stay open. */
async function timeForcedCloses({ spawn }, checkout, referenceCount, callCount) {
  const { open, stayOpen, add } = (await spawn(TASKS).start()).tasks;
  const references = await Promise.all(Array.from({ length: referenceCount }, () => open(checkout).result()));
  for (let i = 0; i < callCount; i++) stayOpen().subscribe();
  await add(1, 2).result();
  return time(async () => {
    await Promise.all(references.map(reference => reference.close({ force: true })));
    await add(1, 2).result();
  });
}

/** The ms that it takes to get `count` references, and then to call and close each, once 3,000 have warmed the actor. */
async function timeReferences({ spawn }, checkout, count) {
  const { open } = (await spawn(TASKS).start()).tasks;
  const use = async length => {
    const references = await Promise.all(Array.from({ length }, () => open(checkout).result()));
    await Promise.all(references.map(reference => reference.tasks.add(1, 2).result()));
    await Promise.all(references.map(reference => reference.close()));
  };
  await use(3000);
  return medianOf(5, () => () => use(count));
}

export const CASES = {
  '200,000 tiny tasks': {
    unit: 'ms',
    run({ createPool }) {
      const { add } = createPool(TASKS, { maxThreads: 2 }).tasks;
      return timeBurst(200_000, i => add(i, 1));
    },
  },
  '100,000 tiny tasks, each with an object': {
    unit: 'ms',
    run({ createPool }) {
      const { echo } = createPool(TASKS, { maxThreads: 2 }).tasks;
      return timeBurst(100_000, id => echo({ id, name: 'tea', price: 1.5 }));
    },
  },
  '50,000 tiny calls of an actor': {
    unit: 'ms',
    async run({ spawn }) {
      const { echo } = (await spawn(TASKS).start()).tasks;
      return timeBurst(50_000, id => echo({ id }));
    },
  },
  '2,000 references closed by force, alone': {
    unit: 'ms',
    run: (rxthreads, checkout) => timeForcedCloses(rxthreads, checkout, 2000, 0),
  },
  '2,000 references closed by force, beside 30,000 open calls': {
    unit: 'ms',
    run: (rxthreads, checkout) => timeForcedCloses(rxthreads, checkout, 2000, 30_000),
  },
  '300 references, each called and closed': {
    unit: 'ms',
    run: (rxthreads, checkout) => timeReferences(rxthreads, checkout, 300),
  },
  '3,000 references, each called and closed': {
    unit: 'ms',
    run: (rxthreads, checkout) => timeReferences(rxthreads, checkout, 3000),
  },
  'A whole job: rendering the manual 20 times': {
    unit: 'ms',
    run({ createPool }) {
      const pages = readdirSync(DOCS).filter(name => name.endsWith('.md'));
      const texts = pages.map(name => ({ name, text: readFileSync(join(DOCS, name), 'utf8') }));
      return timeJob(createPool, 'render', Array(20).fill(texts).flat());
    },
  },
  'A whole job: checking 200,000 records': {
    unit: 'ms',
    run: ({ createPool }) =>
      timeJob(
        createPool,
        'check',
        Array.from({ length: 200 }, (_, batch) => records(1000, batch)),
      ),
  },
  'A whole job: hashing 400 buffers of 256 KB': {
    unit: 'ms',
    run: ({ createPool }) =>
      timeJob(
        createPool,
        'hash',
        Array.from({ length: 400 }, (_, i) => Buffer.alloc(1 << 18, i)),
      ),
  },
  'A whole job: 300,000 records from one task to another': {
    unit: 'ms',
    run: ({ createPool }) =>
      time(() => {
        const { parseLines, countPaid } = createPool(TASKS, { maxThreads: 2 }).tasks;
        return countPaid(parseLines(300_000)).result();
      }),
  },
  "Last keystroke to result, with grace: 'auto'": {
    unit: 'ms',
    async run({ createPool }) {
      const { transpile } = createPool(TASKS, { maxThreads: 2, grace: 'auto' }).tasks;
      const source = 'export function total(items: number[]): number { return items.length; }\n'.repeat(1000);
      await transpile(source).result();
      let total = 0;
      for (const gap of [60, 100, 80]) {
        for (let key = 0; key < 4; key++) {
          const stale = transpile(source).subscribe();
          await sleep(gap);
          stale.unsubscribe();
        }
        total += await time(() => transpile(source).result());
      }
      return total / 3;
    },
  },
  'Lists of short strings, there and back': {
    unit: 'ms',
    run({ createPool }) {
      const { echo } = createPool(TASKS, { maxThreads: 2 }).tasks;
      const ids = Array.from({ length: 1000 }, () => randomUUID().toUpperCase());
      return timeBurst(1000, () => echo(ids));
    },
  },
  'Peak memory of 1,000 tasks that share 4 MB': {
    unit: 'MB',
    async run({ createPool }) {
      const table = Array.from({ length: 500_000 }, (_, i) => i + 0.5);
      await timeJob(
        createPool,
        'lookUp',
        Array.from({ length: 1000 }, (_, index) => ({ table, index })),
      );
      return process.resourceUsage().maxRSS / 1024;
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
