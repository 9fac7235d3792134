import { testsInPage, useChromium } from '../support/browser';

describe('A crowd of tiny tasks, on a page with no shared memory', function () {
  this.timeout(90_000);
  const test = testsInPage(useChromium(), false);

  test('gives each a copy of an object that all were given', [1, 1, 1], ({ open }) => {
    const [{ bump }, counter] = [open().tasks, { n: 0 }];
    return Promise.all([1, 2, 3].map(() => bump(counter).result()));
  });

  test('keeps maxTasksPerThread exact', [700, 700, 600], async ({ open }) => {
    const { where } = open({ maxTasksPerThread: 700 }).tasks;
    const counts = new Map();
    for (const thread of await Promise.all(Array.from({ length: 2000 }, () => where().result())))
      counts.set(thread, (counts.get(thread) ?? 0) + 1);
    return [...counts.values()];
  });

  test(
    "runs each once, for its own result, while the page's clock jumps",
    [0, 5000, 5000],
    async ({ open, starts, until }) => {
      const now = performance.now.bind(performance);
      let ahead = 0;
      performance.now = () => now() + ahead;
      const { step, tellStarts } = open().tasks;
      const run = async (id: number) => {
        const result = await step(id).result();
        if (id % 97 === 0) ahead += 5000;
        return result;
      };
      const results = await Promise.all(Array.from({ length: 5000 }, (_, id) => run(id)));
      await tellStarts().result();
      await until(() => starts.length >= 5000);
      return [results.filter((result, id) => result !== id).length, starts.length, new Set(starts).size];
    },
  );

  test(
    'loses, repeats and swaps none under random cancels, stalls and deaths',
    { wrong: [], repeated: 0, left: 0 },
    async ({ open, starts }) => {
      let seed = 7;
      const random = () => (seed = (seed * 48271) % 0x7fffffff) / 0x7fffffff;
      const pick = items => items[Math.floor(random() * items.length)];
      const pool = open({ maxThreads: 2, teardown: { task: 'tellStarts' } });
      const wrong: unknown[] = [];
      for (let id = 0; id < 10_000;) {
        const cancels: (() => void)[] = [];
        const run = (own: number) =>
          new Promise<void>(settle => {
            const rare = ['busy', 'busy', 'progress', 'throw', 'pending', 'close'];
            const kind = random() < 0.002 ? pick(rare) : pick(['', 'async']);
            const options = {
              priority: +(random() < 0.01),
              grace: pick([0, 5]),
              timeout: kind === 'pending' ? 5 : 0,
            };
            const subscription = pool.tasks
              .step(own, kind)
              .with(options)
              .result$.subscribe({
                next: value => value === own || wrong.push([own, value]),
                error: error => settle(void (rare.indexOf(kind) > 2 || wrong.push([own, error.message]))),
                complete() {
                  if (random() < 0.05) cancels[(own % 1000) + Math.ceil(random() * 20)]?.();
                  settle();
                },
              });
            cancels.push(() => settle(subscription.unsubscribe()));
          });
        await Promise.all(Array.from({ length: 1000 }, () => run(id++)));
      }
      await pool.close();
      const { queued, running } = pool.stats().tasks;
      const repeated = starts.length - new Set(starts).size;
      return { wrong, repeated, left: queued + running };
    },
  );
});
