import { expect } from 'chai';
import { Subject, tap } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { block, collect, expectCode, Gate, open, until } from '../support';

/** Long enough for a loaded machine to get a test to the point where it blocks. */
const LIMIT = 2000;

describe("While the pool's own thread is busy past a deadline", () => {
  for (const isolation of ['thread', 'process'] as const) {
    const start = async (options: object) => {
      const [pool, gate, finished] = [open({ isolation }), new Gate(false), new Gate(false)];
      const task = pool.tasks.holdThenMark(gate.id, finished.id).with(options);
      const started = () => until(() => pool.seen.some(({ type }) => type === 'taskStart'));
      const finishUnheard = async () => {
        // From here, the event loop goes on to its timers, and only then to its messages.
        await new Promise(setImmediate);
        gate.open();
        finished.blockUntilReached();
        block(LIMIT);
      };
      return { pool, task, started, finishUnheard };
    };

    it(`a ${isolation} that finished within its timeout gives its result, and takes the next task`, async () => {
      const { pool, task, started, finishUnheard } = await start({ timeout: LIMIT });
      const results = Promise.all([
        task.result(),
        pool.tasks.echo(new Map()).result(),
        pool.tasks.where().result(),
      ]);
      await started().then(finishUnheard);
      const [first, second, third] = await results;
      expect([second, third]).to.deep.equal([new Map(), first]);
    });

    it(`a ${isolation} that stopped within its grace is kept`, async () => {
      const { pool, task, started, finishUnheard } = await start({ grace: LIMIT });
      const subscription = task.subscribe();
      await started();
      subscription.unsubscribe();
      await finishUnheard();
      await pool.tasks.add(1, 2).result();
      expect(pool.started()).to.equal(1);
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

  it('a timeout stops the task without waiting for the subscriber', async () => {
    const [counts, ended] = watchTurns(open().tasks.count(Infinity).with({ timeout: 50 }));
    await expectCode(ended, 'ERR_TASK_TIMEOUT');
    expect(counts.seen).to.be.below(300);
  });

  it('a task that finished within its timeout gives all of its values', async () => {
    const [counts, ended] = watchTurns(open().tasks.report(Array(300).fill(1)).with({ timeout: LIMIT }), 10);
    await ended;
    expect(counts.seen).to.equal(301);
  });

  it('the progress that was sent before an exit all arrives, and timers keep firing', async () => {
    const [counts, ended] = watchTurns(open().tasks.reportThen('exit', ...Array(300).fill(1)));
    await expectCode(ended, 'ERR_TASK_EXITED');
    expect(counts.seen).to.equal(300);
    expect(counts.longest).to.be.below(10);
  });
});
