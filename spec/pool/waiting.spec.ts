import { expect } from 'chai';
import { PassThrough, Readable } from 'node:stream';
import * as rx from 'rxjs';
import { callback } from 'rxthreads';
import { WATCH_STEP_MS } from '../../lib/pool/threads/watch';
import { STANDSTILL_MS } from '../../lib/pool/waiting/verdicts';
import { expectCode, Gate, liveThreads, open, tick, until, type TestPool } from '../support';
import { everywhere } from '../support/everywhere';
import { hurry, onWatchStep } from '../support/hurry';
import { slow } from '../support/slow';

const stallsOf = (pool: TestPool) => pool.seen.filter(({ type }) => type === 'stalled');

/** Notes the most threads that a pool has had. */
function peakOf(pool: TestPool) {
  const peak = { threads: 0 };
  pool.events$.subscribe(() => {
    const { starting, idle, busy } = pool.stats().threads;
    peak.threads = Math.max(peak.threads, starting + idle + busy);
  });
  return peak;
}

/** The tasks of a pool with two threads, one for the key `a` and one for `b`. */
async function withTwoKeys() {
  const pool = open({ minThreads: 2, maxThreads: 2 });
  await pool.ready();
  for (const key of ['a', 'b']) await pool.tasks.where().with({ key }).result();
  return pool.tasks;
}

describe('A task that is known to be awaited gets a thread', () => {
  everywhere([
    [
      'through another pool, and through an actor',
      [55, 55],
      async ({ open, actorOf }) => {
        const { sum, produce } = open({ maxLentThreads: 0 }).tasks;
        const others = [open().tasks, (await actorOf().start()).tasks];
        return Promise.all(others.map(({ relay }) => sum(relay(produce(10))).result()));
      },
    ],
    [
      'through a supervised actor that has yet to start',
      55,
      async ({ open, actorOf, supervise }) => {
        const { sum, produce } = open({ maxLentThreads: 0 }).tasks;
        const actor = supervise(actorOf());
        return sum(actor.tasks.relay(produce(10)))
          .result()
          .finally(() => actor.close({ force: true }));
      },
    ],
    [
      "in a loop over a quiet watcher's events",
      3,
      async ({ open }) => {
        const { watch, lengthOf } = open({ maxLentThreads: 0 }).tasks;
        for await (const event of watch('abc')) return await lengthOf(event).result();
      },
    ],
    [
      'as the second of two quiet watchers',
      ['a', 'b'],
      ({ open }) => {
        const { watch, firstOfEach } = open({ maxLentThreads: 0 }).tasks;
        return firstOfEach(watch('a'), watch('b')).result();
      },
    ],
    [
      "as the second argument of another pool's task or an actor's, behind a quiet first or an endless one",
      ['ab', '1b', 'ab', '1b'],
      async ({ open, actorOf }) => {
        const { watch, produce } = open({ maxLentThreads: 0 }).tasks;
        const firsts = [];
        for (const { firstOfEach } of [open().tasks, (await actorOf().start()).tasks])
          for (const first of [watch('a'), produce(Infinity)])
            firsts.push((await firstOfEach(first, watch('b')).result()).join(''));
        return firsts;
      },
    ],
    [
      'or runs in its turn, if its consumer is unsubscribed before it starts',
      [3, 'ERR_POOL_CLOSED'],
      async ({ open, rx }) => {
        const pool = open();
        const { sum, lengthOf } = pool.tasks;
        const abandoned = () => {
          let inner: any;
          sum(
            rx.of('abc').pipe(
              rx.mergeMap(
                text =>
                  (inner = lengthOf(text)
                    .result()
                    .catch(error => error.code)),
              ),
            ),
          )
            .subscribe()
            .unsubscribe();
          return inner;
        };
        const outcomes = [await abandoned(), abandoned()];
        await pool.close({ force: true });
        return Promise.all(outcomes);
      },
    ],
  ]);

  it("or fails, if its pool is closed while it waits for another pool's task to start", async () => {
    const [one, other] = [open(), open({ setup: { task: 'hold', args: [new Gate().id] } })];
    other.tasks.sum(one.tasks.produce(3)).subscribe({ error() {} });
    await one.close({ force: true });
    expect(one.stats().tasks).to.include({ queued: 0, failed: 1 });
  });

  it('if the pool looks for waiting tasks just before an idle thread takes it from the board', async () => {
    const pool = open({ minThreads: 2, maxThreads: 2 });
    const [inTask, afterTask] = [new Gate(), new Gate()];
    let steps = 0;
    onWatchStep(() => steps++);
    const nextSteps = () => {
      const goal = steps + 3;
      return until(() => steps >= goal);
    };
    await pool.ready();
    pool.tasks.holdThenHoldThread(inTask.id, afterTask.id).subscribe();
    await inTask.reached();
    const total = pool.tasks.sum(pool.tasks.add(1, 2)).result();
    await until(() => pool.stats().tasks.running === 2);
    await nextSteps();
    inTask.open();
    await afterTask.reached();
    await nextSteps();
    afterTask.open();
    expect(await total).to.equal(3);
  });

  for (const [title, pause] of [
    ['at once', () => undefined],
    ['after another await', () => tick(5)],
  ] as const)
    slow.it(`depth first, in a tree of callbacks that subscribe ${title}`, async () => {
      const pool = open({ maxThreads: 2 });
      const peak = peakOf(pool);
      hurry(4);
      const count = (depth: number): Promise<number> =>
        pool.tasks
          .waitFor(
            callback(async () => {
              if (depth === 1) return 1;
              await pause();
              const [left, right] = await Promise.all([count(depth - 1), count(depth - 1)]);
              return left + right + 1;
            }),
          )
          .result();
      expect(await count(6)).to.equal(63);
      expect(peak.threads).to.be.at.most(12);
    });

  slow.it('up to 128, and then fails with the limit in its message', async function () {
    this.timeout(180_000);
    const pool = open({}, { waitFor: (ask: () => unknown) => ask() });
    hurry(10);
    const descend = (): Promise<unknown> => pool.tasks.waitFor(callback(descend)).result();
    expect((await expectCode(descend(), 'ERR_POOL_DEADLOCK')).message).to.contain('128');
    expect(pool.started()).to.equal(129);
  });

  for (const maxThreads of [2, 4])
    it(`when its key has been used before, on ${maxThreads} threads`, async () => {
      const [{ sum, produce, where, hold }, gate] = [open({ maxThreads }).tasks, new Gate()];
      await where().with({ key: 'k' }).result();
      const other = hold(gate.id).with({ key: 'other' }).result();
      await gate.reached();
      const total = sum(produce(10_000).with({ key: 'k' })).result();
      await tick(100);
      gate.open();
      expect([await total, typeof (await other)]).to.deep.equal([5000 * 10_001, 'string']);
    });

  it('when it is one of two arguments whose keys have a thread each', async () => {
    const { firstOfEach, add } = await withTwoKeys();
    const inputs = ['a', 'b'].map(key => add(key, '!').with({ key }));
    expect(await firstOfEach(...inputs).result()).to.deep.equal(['a!', 'b!']);
  });
});

describe('Two arguments with one key, of which the later is read first', () => {
  const read = (count: number) => {
    const [{ firstOfEach, rows }, key] = [open({ maxThreads: 2 }).tasks, { key: 'k' }];
    hurry(20);
    return firstOfEach(
      rx.timer(1).pipe(rx.concatMap(() => rows(1).with(key))),
      rows(count).with(key),
    ).result();
  };

  it('both run if the earlier can end', async () => expect(await read(60)).to.have.length(2));
  slow.it('are a deadlock if it is endless', () => expectCode(read(Infinity), 'ERR_POOL_DEADLOCK'));
});

describe('A link ends', () => {
  it('when its callback has answered, so a later task with the same key waits its turn', async () => {
    const [pool, input, key] = [open(), new rx.Subject(), { key: 'k' }];
    const askThenRead = async (ask: any, values: any) =>
      [await ask(), await values[Symbol.asyncIterator]().next()].length;
    let later: Promise<unknown> | undefined;
    const subscribeLater = () =>
      void process.nextTick(() => queueMicrotask(() => (later = pool.tasks.add(1, 2).with(key).result())));
    hurry(20);
    const first = pool.run(askThenRead, callback(subscribeLater), input).with(key).result();
    await until(() => stallsOf(pool).length > 0);
    input.complete();
    expect([await first, await later]).to.deep.equal([2, 3]);
  });
});

describe('When nothing has moved for 2 s', () => {
  const INPUTS = {
    'a promise': (task: any) => rx.timer(10).pipe(rx.mergeMap(() => task.result())),
    'a Node pipe': (task: any) => Readable.from(task).pipe(new PassThrough({ objectMode: true })),
    'a function that calls a Subject': (task: any) => {
      const subject = new rx.Subject();
      setTimeout(() =>
        task.subscribe({ next: value => subject.next(value), complete: () => subject.complete() }),
      );
      return subject;
    },
  };

  for (const [title, join] of Object.entries(INPUTS))
    for (const isolation of slow.isolations)
      it(`a ${isolation} is lent on a guess for an input that is joined by ${title}`, async () => {
        const { sum, add } = open({ isolation, maxLentThreads: 1 }).tasks;
        hurry(10);
        expect(await sum(join(add(1, 2))).result()).to.equal(3);
      });

  it('the second of two quiet watchers that are merged into one input gets a thread', async () => {
    const { watch, takeThenAsk } = open({ maxThreads: 2 }).tasks;
    hurry(10);
    expect(
      await takeThenAsk(
        rx.merge(watch('a'), watch('b')),
        2,
        callback(() => 'both'),
      ).result(),
    ).to.equal('both');
  });

  it("the second of two quiet watchers gets a thread, when their reader is another pool's", async () => {
    const [{ watch }, { firstOfEach }] = [open({ maxLentThreads: 1 }).tasks, open().tasks];
    hurry(10);
    expect(await firstOfEach(rx.zip(watch('a'), watch('b'))).result()).to.deep.equal([['a', 'b']]);
  });

  it('the reader of two quiet watchers, whose keys gave them both threads, gets a third', async () => {
    const { firstOfEach, watch } = await withTwoKeys();
    hurry(10);
    const inputs = ['a', 'b'].map(key => watch(key).with({ key }));
    expect(await firstOfEach(...inputs).result()).to.deep.equal(['a', 'b']);
  });

  it("a callback's task gets a thread that its caller's quiet input would keep", async () => {
    const { watch, takeThenAsk, add } = open({ maxThreads: 2 }).tasks;
    hurry(10);
    const ask = callback(() => add(1, 2).result());
    expect(await takeThenAsk(watch('a').pipe(rx.share()), 1, ask).result()).to.equal(3);
  });

  it('an old task that joins the queue late, as its reader has only now started, gets a thread', async () => {
    const [pool, other, gate] = [open({ isolation: 'process', maxLentThreads: 1 }), open(), new Gate()];
    hurry(10);
    other.tasks.hold(gate.id).subscribe();
    const inner = other.tasks.sum(pool.tasks.produce(3)).result();
    const outer = pool.tasks.sum(rx.from(inner)).result();
    await until(() => stallsOf(pool).length > 0);
    gate.open();
    expect(await outer).to.equal(6);
  });

  it('a thread that is sometimes late to say that it is idle still counts', async () => {
    const pool = open({ maxLentThreads: 1 });
    hurry(2);
    const task = pool.run(async function* () {
      yield 1;
      for (const cell = new Int32Array(new SharedArrayBuffer(4)); ; Atomics.wait(cell, 0, 0, 80))
        await new Promise(resolve => setTimeout(resolve, 400));
    });
    const loop = task[Symbol.asyncIterator]();
    await loop.next();
    await tick(5);
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
    await loop.return();
  });

  it('a guess is paid for once', async () => {
    const pool = open({ maxLentThreads: 1 });
    let steps = 0;
    onWatchStep(() => {
      // A step for which a thread is starting measures the machine, and not the pool's patience.
      const { tasks, threads } = pool.stats();
      if (tasks.queued > 0 && threads.starting === 0) steps++;
    });
    const waitedForStandstill: boolean[] = [];
    async function addOne() {
      await tick();
      steps = 0;
      const one = await pool.tasks.add(0, 1).result();
      waitedForStandstill.push(steps >= STANDSTILL_MS / WATCH_STEP_MS);
      return one;
    }
    expect(await pool.tasks.sum(rx.range(0, 5).pipe(rx.concatMap(addOne))).result()).to.equal(5);
    expect(waitedForStandstill).to.deep.equal([true, false, false, false, false]);
  });

  it('a loop over a quiet watcher counts, and a busy task does not', async () => {
    const [quiet, busy] = [open({ maxLentThreads: 1 }), open({ maxLentThreads: 1 })];
    hurry(10);
    await busy.tasks.reportThenSpin(1)[Symbol.asyncIterator]().next();
    await tick(5);
    busy.tasks.add(1, 2).subscribe({ error() {} });
    for await (const event of quiet.tasks.watch('abc')) {
      await tick(5);
      expect(await quiet.tasks.lengthOf(event).result()).to.equal(3);
      break;
    }
    await tick(300);
    expect([busy.started(), stallsOf(busy)]).to.deep.equal([1, []]);
  });

  it("paused readers get the bound and then wait, while a task that can't wait still runs", async () => {
    const pool = open({ maxThreads: 2 });
    const peak = peakOf(pool);
    hurry(10);
    const loops = Array.from({ length: 32 }, () => pool.tasks.rows(100)[Symbol.asyncIterator]());
    const firsts = loops.map(loop => loop.next());
    await until(() => stallsOf(pool).length === 6);
    expect([pool.options.maxLentThreads, peak.threads]).to.deep.equal([4, 6]);
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
    await tick(500);
    expect([peak.threads, stallsOf(pool).length]).to.deep.equal([7, 6]);
    await Promise.all(
      loops.map(async (loop, i) => {
        for (let step = await firsts[i]; !step.done;) step = await loop.next();
      }),
    );
    await until(() => liveThreads(pool) === 2);
  });

  for (const options of [{ maxThreads: 1 }, { maxThreads: 1, maxLentThreads: 0 }])
    it(`${JSON.stringify(options)} lends nothing behind a quiet input, and says so once`, async () => {
      const [pool, input] = [open(options), new rx.Subject()];
      hurry(20);
      const results = Promise.all([pool.tasks.sum(input).result(), pool.tasks.add(1, 2).result()]);
      await until(() => stallsOf(pool).length > 0);
      await tick(400);
      const { threadId } = pool.seen[0];
      expect([stallsOf(pool), pool.started()]).to.deep.equal([
        [{ type: 'stalled', task: 'sum', threadId }],
        1,
      ]);
      input.complete();
      expect(await results).to.deep.equal([0, 3]);
    });

  it('raising maxLentThreads lends at once to a pool that stands still at its bound', async () => {
    const [pool, input] = [open({ maxLentThreads: 1 }), new rx.Subject()];
    hurry(20);
    const sums = Promise.all([1, 2, 3].map(() => pool.tasks.sum(input).result()));
    await until(() => stallsOf(pool).length === 2);
    pool.configure({ maxLentThreads: 2 });
    await until(() => pool.stats().tasks.running === 3);
    input.complete();
    expect(await sums).to.deep.equal([0, 0, 0]);
  });

  it('maxLentThreads follows maxThreads until it is given', () => {
    const pool = open({ maxThreads: 6 });
    const limits = [{}, { maxThreads: 2 }, { maxLentThreads: 1 }, { maxThreads: 9 }].map(
      changes => (pool.configure(changes), pool.options.maxLentThreads),
    );
    expect(limits).to.deep.equal([6, 4, 1, 1]);
    expect(() => open({ maxLentThreads: -1 })).to.throw(RangeError, 'maxLentThreads');
  });
});
