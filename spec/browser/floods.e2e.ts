import { testsInPage, useChromium } from '../support/browser';

describe('A flood of progress, on a page with no shared memory', function () {
  this.timeout(90_000);
  const test = testsInPage(useChromium(), false);

  /** How many of the values arrive in their place, each as it was when it was sent. */
  const countInOrder = async ({ open, collect, rx }, [ending, expected]) => {
    const values = await collect(open().tasks.flood(10_300, ending).pipe(rx.take(expected)));
    return values.filter((value, i) => (value.get?.('n') ?? value.n ?? value) === i).length;
  };

  test('arrives whole when the task goes on to spin', 10_300, countInOrder, ['spin', 10_300]);
  test('arrives whole when the task goes on to wait', 10_300, countInOrder, ['pending', 10_300]);
  test('arrives once and in order when it stalls now and then', 20_600, countInOrder, ['trickle', 20_600]);

  test(
    'arrives whole before the error of a worker that closes',
    [10_300, 'ERR_TASK_EXITED'],
    async ({ open, failure, rx }) => {
      let seen = 0;
      const { code } = await failure(
        open()
          .tasks.flood(10_300, 'close')
          .pipe(rx.tap(() => seen++)),
      );
      return [seen, code];
    },
  );

  test(
    'arrives whole before a timeout that ran out while the page was busy',
    50,
    async ({ open, failure, rx }) => {
      const pool = open();
      await pool.ready();
      let seen = 0;
      const failed = failure(
        pool.tasks
          .flood(50, 'open the gate')
          .with({ timeout: 20 })
          .pipe(rx.tap(() => seen++)),
      );
      // The task is sent at the end of the tick.
      await Promise.resolve();
      const blocked = new XMLHttpRequest();
      blocked.open('GET', '/gate/pass', false);
      blocked.send();
      await failed;
      return seen;
    },
  );
});
