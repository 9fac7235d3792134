import { testsInPage, useChromium } from '../support/browser';

describe('On a page with no shared memory', () => {
  const test = testsInPage(useChromium(), false);

  test(
    'a task that is unsubscribed at once never starts, and costs no worker',
    [true, []],
    async ({ open, runs }) => {
      const { where, mark } = open().tasks;
      const before = await where().result();
      mark('stale').subscribe().unsubscribe();
      return [before === (await where().result()), runs];
    },
  );

  test(
    'the newest task starts while workers that were terminated are still going',
    4,
    async ({ open, rx }) => {
      const pool = open({ spareThreads: 0 });
      for (let i = 0; i < 4; i++) {
        // The pool learns from a worker's lock that it has gone, so whoever takes that next keeps it dying.
        const keepDying = async () => {
          for (const { name } of (await navigator.locks.query()).held!)
            void navigator.locks.request(name!, () => new Promise(() => {}));
        };
        await rx.firstValueFrom(pool.tasks.spin(i).pipe(rx.concatMap(keepDying)));
      }
      return pool.stats().threads.stopping;
    },
  );
});
