import { testsInPage, useChromium } from '../support/browser';

describe('In a batch, on a page with no shared memory', function () {
  this.timeout(90_000);
  const test = testsInPage(useChromium(), false);

  test('each task gets its own result, or its own error', [0, 1, 'TypeError', 3, 4], ({ open, inBatch }) => {
    const pool = open();
    return inBatch(pool, () =>
      Promise.all(
        ['', 'async', 'throw', 'progress', ''].map((kind, id) =>
          pool.tasks
            .step(id, kind)
            .result()
            .catch(error => error.name),
        ),
      ),
    );
  });

  test('tasks that were given one object each get a copy', [1, 1, 1], ({ open, inBatch }) => {
    const [pool, counter] = [open(), { n: 0 }];
    return inBatch(pool, () => Promise.all([1, 2, 3].map(() => pool.tasks.bump(counter).result())));
  });

  test(
    "an argument that is moved, or can't be sent, is its own task's affair",
    [[1, 2, 8, 'ERR_TASK_NOT_CLONEABLE', 5], 0],
    ({ open, inBatch, transfer }) => {
      const pool = open();
      return inBatch(pool, async () => {
        const bytes = transfer(new Uint8Array(8));
        const outcomes = [1, 2, bytes, () => {}, 5].map(value =>
          pool.tasks
            .echo(value)
            .result()
            .then(
              echoed => echoed.length ?? echoed,
              error => error.code,
            ),
        );
        return [await Promise.all(outcomes), bytes.length];
      });
    },
  );

  for (const kind of ['spin', 'pending']) {
    const scenario = ({ open, inBatch, starts, startCounts, until }, kind) => {
      const pool = open();
      const { step } = pool.tasks;
      return inBatch(pool, async id => {
        const before = step(id).result();
        const stuck = step(id + 1, kind).subscribe();
        const after = step(id + 2).result();
        await until(() => starts.includes(id + 1));
        stuck.unsubscribe();
        return [(await before) - id, (await after) - id, await startCounts(pool, id, id + 1, id + 2)];
      });
    };
    test(
      `stopping a task neither fails, repeats nor drops its neighbours: ${kind}`,
      [0, 2, [1, 1, 1]],
      scenario,
      kind,
    );
  }

  test(
    'a task that is cancelled as its batch leaves is stopped, and no other',
    [0, 2],
    ({ open, inBatch }) => {
      const pool = open();
      const { step } = pool.tasks;
      return inBatch(pool, async (id, sent) => {
        const before = step(id).result();
        const stuck = step(id + 1, 'spin').subscribe();
        const after = step(id + 2).result();
        await sent;
        stuck.unsubscribe();
        return [(await before) - id, (await after) - id];
      });
    },
  );

  test(
    'a task that is cancelled while the one before it awaits never starts',
    [0, 1],
    ({ open, inBatch, starts, startCounts, openGate, until }) => {
      const pool = open();
      const { step } = pool.tasks;
      return inBatch(pool, async id => {
        const held = step(id, 'gate').result();
        const cancelled = step(id + 1).subscribe();
        const last = step(id + 2).result();
        await until(() => starts.includes(id));
        cancelled.unsubscribe();
        openGate();
        await Promise.all([held, last]);
        return startCounts(pool, id + 1, id + 2);
      });
    },
  );

  test('the tasks behind a long one go to another thread, ahead of later ones', true, ({ open, inBatch }) => {
    const pool = open({ maxThreads: 2, minThreads: 2 });
    const { step } = pool.tasks;
    return pool.ready().then(() =>
      inBatch(pool, async () => {
        const long = step(0, 'spin').subscribe();
        const ended: number[] = [];
        await Promise.all(Array.from({ length: 300 }, (_, i) => step(i).forEach(id => ended.push(id))));
        long.unsubscribe();
        await pool.ready();
        return ended.length === 300 && ended.every((id, i) => id === i);
      }),
    );
  });

  test(
    'a later task is not sent while the batch may yet give back an earlier one',
    ['where', 'echo'],
    async ({ open, inBatch, sentAlone }) => {
      const pool = open({ maxThreads: 3, minThreads: 3 });
      const { wait, where, echo } = pool.tasks;
      await pool.ready();
      return inBatch(pool, async () => {
        await Promise.all([wait(50), where(), echo(new Map())].map(task => task.result()));
        return sentAlone.filter(name => name !== 'wait');
      });
    },
  );

  test('a task that is cancelled before its turn has no events', [], ({ open, inBatch }) => {
    const pool = open();
    const { step } = pool.tasks;
    const events: unknown[] = [];
    pool.events$.subscribe(event => event.task === 'cancelled' && events.push(event));
    return inBatch(pool, async (id, sent) => {
      const first = step(id, 'busy').result();
      const cancelled = step(id + 1)
        .with({ name: 'cancelled' })
        .subscribe();
      await sent;
      cancelled.unsubscribe();
      await first;
      return events;
    });
  });

  test(
    "no task is repeated when the page hears of a worker's error ahead of its replies",
    0,
    async ({ createPool, workerOf, inBatch, starts, startCounts }) => {
      // With no lock to wait for, and an error that expose() does not see, the death is reported at once.
      const pool = createPool(
        () =>
          workerOf(`Object.defineProperty(navigator, 'locks', {});
          addEventListener('error', event => event.stopImmediatePropagation());
          await import('${location.origin}/worker.js');`),
        { maxThreads: 1 },
      );
      for (let round = 0; round < 5; round++) {
        await inBatch(pool, async (first, sent) => {
          const tasks = Array.from({ length: 60 }, (_, i) =>
            pool.tasks.step(round * 1e6 + first + i, i === 40 ? 'report' : ''),
          );
          const settled = Promise.allSettled(tasks.map(task => task.result()));
          await sent;
          for (const end = performance.now() + 20; performance.now() < end;);
          await settled;
          return 0;
        });
      }
      await startCounts(pool);
      return starts.length - new Set(starts).size;
    },
  );

  test(
    'the tasks behind one that closes its worker run once, elsewhere',
    [1, 1],
    ({ open, inBatch, startCounts }) => {
      const pool = open();
      const { step } = pool.tasks;
      return inBatch(pool, async id => {
        step(id, 'close')
          .result()
          .catch(() => {});
        await Promise.all([step(id + 1, 'busy').result(), step(id + 2).result()]);
        return startCounts(pool, id + 1, id + 2);
      });
    },
  );

  test(
    'a timeout counts from the start of its own task',
    ['ERR_TASK_TIMEOUT', 1],
    ({ open, inBatch, failure }) => {
      const pool = open();
      const { step } = pool.tasks;
      return inBatch(pool, () =>
        Promise.all([
          failure(step(0, 'spin').with({ timeout: 1500 })).then(error => error.code),
          step(1).with({ timeout: 1000 }).result(),
        ]),
      );
    },
  );

  test('maxTasksPerThread is exact', [700, 700, 600], async ({ open, batchLengths }) => {
    for (;;) {
      const { where } = open({ maxTasksPerThread: 700 }).tasks;
      const counts = new Map();
      for (const thread of await Promise.all(Array.from({ length: 2000 }, () => where().result())))
        counts.set(thread, (counts.get(thread) ?? 0) + 1);
      if (batchLengths.length > 0) return [...counts.values()];
    }
  });

  for (const force of [false, true]) {
    const scenario = async ({ open, batchLengths }, force) => {
      for (;;) {
        const pool = open({ teardown: { task: 'where' } });
        const { step } = pool.tasks;
        await Promise.all(Array.from({ length: 500 }, () => step(0).result()));
        const sent = step(0).result();
        const ended: string[] = [];
        const tasks = ['spin', '', ''].map(kind =>
          step(1, kind).subscribe({ error: error => ended.push(error.code) }),
        );
        batchLengths.length = 0;
        await sent;
        if (!force) for (const task of tasks) task.unsubscribe();
        await pool.close({ force });
        if (batchLengths.length > 0) return ended;
      }
    };
    test(
      force ? 'a forced close fails every task' : 'close() does not wait for a task that was cancelled',
      force ? Array(3).fill('ERR_POOL_CLOSED') : [],
      scenario,
      force,
    );
  }

  test(
    'under random cancels, stalls and deaths, no task is lost, repeated or given the wrong result',
    { wrong: [], repeated: 0, batched: true, left: 0 },
    async ({ open, starts, batchLengths }) => {
      let seed = 7;
      const random = () => (seed = (seed * 48271) % 0x7fffffff) / 0x7fffffff;
      const pick = items => items[Math.floor(random() * items.length)];
      const pool = open({ maxThreads: 2, teardown: { task: 'tellStarts' } });
      const wrong: unknown[] = [];
      for (let id = 0; id < 40_000;) {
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
      return { wrong, repeated, batched: batchLengths.length > 0, left: queued + running };
    },
  );
});
