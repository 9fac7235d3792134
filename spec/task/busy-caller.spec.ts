import { expect } from 'chai';
import { firstValueFrom, Subject, tap } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { block, collect, expectCode, Gate, OWNERS } from '../support';
import { slow } from '../support/slow';

/** Long enough for a loaded machine to get a test to the point where it blocks. */
const LIMIT = 2000;

describe('While the calling thread is busy past a deadline', () => {
  for (const [owner, openTasks] of Object.entries(OWNERS))
    for (const isolation of slow.isolations) {
      const test = owner === 'a pool' ? it : slow.it;
      const start = async (options: object) => {
        const [tasks, gate, finished] = [await openTasks({ isolation }), new Gate(false), new Gate(false)];
        const thread = await tasks.where().result();
        // Its progress comes after the news that it has started, so the deadline is running by then.
        const task = tasks.holdThenMark(gate.id, finished.id).with(options);
        const finishUnheard = async () => {
          // From here, the event loop goes on to its timers, and only then to its messages.
          await new Promise(setImmediate);
          gate.open();
          finished.blockUntilReached();
          block(LIMIT);
        };
        return { tasks, thread, task, finishUnheard };
      };

      test(`${owner}'s ${isolation} that finished within its timeout gives its result, and takes the next task`, async () => {
        const { tasks, thread, task, finishUnheard } = await start({ timeout: LIMIT });
        const results = Promise.all([
          collect(task.pipe(tap(value => value === 'holding' && finishUnheard()))),
          tasks.echo(new Map()).result(),
          tasks.where().result(),
        ]);
        expect(await results).to.deep.equal([['holding', thread], new Map(), thread]);
      });

      test(`${owner}'s ${isolation} that stopped within its grace is kept`, async () => {
        const { tasks, thread, task, finishUnheard } = await start({ grace: LIMIT });
        await firstValueFrom(task);
        await finishUnheard();
        expect(await tasks.where().result()).to.equal(thread);
      });
    }

  it('a script that exited within its timeout completes', async () => {
    const code = "require('node:worker_threads').parentPort.once('message', () => {}).postMessage('up')";
    const input = new Subject<number>();
    const script$ = fromWorker(code, { eval: true, input, timeout: LIMIT });
    const stall = () => setImmediate(() => [input.next(1), block(2 * LIMIT)]);
    expect(await collect(script$.pipe(tap(stall)))).to.deep.equal(['up']);
  });
});

describe('With a slow subscriber far behind', () => {
  /** Subscribes, and counts the most values that arrive with no turn of the event loop between them. */
  function watchTurns(task: any, ms = 3) {
    const counts = { seen: 0, longest: 0, run: 0 };
    const ended = task.forEach(() => {
      if (counts.run++ === 0) setImmediate(() => (counts.run = 0));
      counts.longest = Math.max(counts.longest, counts.run);
      if (counts.seen++ < 300) block(ms);
    });
    return [counts, ended] as const;
  }

  for (const [owner, openTasks] of Object.entries(OWNERS)) {
    const test = owner === 'a pool' ? it : slow.it;
    test(`a task of ${owner} that finished within its timeout gives all of its values`, async () => {
      const [counts, ended] = watchTurns(
        (await openTasks()).report(Array(300).fill(1)).with({ timeout: LIMIT }),
        10,
      );
      await ended;
      expect(counts.seen).to.equal(301);
    });

    test(`the progress that ${owner} was sent before an exit all arrives, and timers keep firing`, async () => {
      const [counts, ended] = watchTurns((await openTasks()).reportThen('exit', ...Array(300).fill(1)));
      await expectCode(ended, 'ERR_TASK_EXITED');
      expect(counts.seen).to.equal(300);
      expect(counts.longest).to.be.below(10);
    });
  }
});
