import { expect } from 'chai';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { transfer } from 'rxthreads';
import { block, exits, expectCode, fixture, folder, Gate, liveThreads, open, until } from '../support';
import { testsInPage, useChromium } from '../support/browser';
import { hurry } from '../support/hurry';
import { slow } from '../support/slow';

const never = () => new Promise(() => setInterval(() => {}, 1000));

/** Leaves a timer that never returns, and waits until that is running. */
async function hog(pool: any, options = {}) {
  const gate = new Gate(false);
  const thread = await pool.tasks.holdLater(gate.id).with(options).result();
  await gate.reached();
  return { gate, thread };
}

for (const isolation of slow.isolations) {
  describe(`A wait for a ${isolation} ends`, () => {
    it('by startTimeout when setup never returns, and the next subscription tries again', async () => {
      const gate = new Gate(false);
      const pool = open({ isolation, startTimeout: 2000, setup: { task: 'hold', args: [gate.id] } });
      const failed = expectCode(pool.tasks.add(1, 2), 'ERR_TASK_LOAD_FAILED');
      await gate.reached();
      expect((await failed).message).to.contain('startTimeout of 2000 ms');
      gate.open();
      expect(await pool.tasks.add(1, 2).result()).to.equal(3);
    });

    it('by close({ timeout }) when setup, a task or teardown never returns', async () => {
      for (const options of [{ setup: { task: 'spin' } }, {}]) {
        const pool = open({ isolation, ...options });
        await Promise.all([expectCode(pool.tasks.spin(), 'ERR_POOL_CLOSED'), pool.close({ timeout: 20 })]);
      }
      const pool = open({ isolation, teardown: { task: 'spin' } });
      await pool.ready();
      await pool.close({ timeout: 20 });
      expect(liveThreads(pool)).to.equal(0);
    });

    it('by stopTimeout when teardown never returns, and the event says so', async () => {
      const pool = open({ isolation, stopTimeout: 500, teardown: { task: never } });
      await pool.ready();
      await pool.close();
      expect(exits(pool)[0].reason).to.equal('closed');
      expect(exits(pool)[0].error).to.match(/teardown/);
    });

    it('when teardowns that never return keep a task from starting, and not before', async () => {
      const gate = new Gate(false);
      const pool = open({ isolation, maxTasksPerThread: 1, teardown: { task: 'hold', args: [gate.id] } });
      for (let i = 0; i < 3; i++) await pool.tasks.add(1, 2).result();
      await gate.reached(3);
      hurry(100);
      expect(exits(pool)).to.deep.equal([]);
      expect(await pool.tasks.add(3, 4).result()).to.equal(7);
      expect(exits(pool)[0].error).to.match(/30000 ms/);
    });

    it('by timeout when a registered file never loads', async () => {
      const pool = open({ isolation, timeout: 50 });
      for (const code of ['for (;;);', 'await new Promise(() => setInterval(() => {}, 1000));']) {
        pool.register('stuck', { file: join(folder({ 'a.mjs': code }), 'a.mjs') });
        await expectCode(pool.tasks.stuck(), 'ERR_TASK_TIMEOUT');
      }
    });

    it('when a leftover timer hogs it: its tasks run elsewhere, once, and it is replaced', async () => {
      const [pool, runs] = [open({ isolation, minThreads: 2, maxThreads: 2 }), new Gate(false)];
      await pool.ready();
      await hog(pool);
      const results = [1, 2, 3].map(n => pool.tasks.mark(runs.id, n).result());
      await runs.reached(2);
      hurry(10);
      expect(await Promise.all(results)).to.deep.equal([1, 2, 3]);
      await until(() => exits(pool).length > 0 && pool.stats().threads.idle === 2);
      expect(exits(pool)[0].error).to.match(/left a timer/);
      expect(runs.arrivals).to.equal(3);
    });

    it('when it is the only one, whether its tasks have a key or not', async () => {
      const pool = open({ isolation });
      const { thread } = await hog(pool, { key: 1 });
      hurry(10);
      const places = await Promise.all(
        [{ key: 1 }, {}].map(options => pool.tasks.where().with(options).result()),
      );
      expect(places).to.not.include(thread);
    });

    it('with the thread and its keys kept, when a timer was only slow', async () => {
      const pool = open({ isolation, maxThreads: 2 });
      const { thread, gate } = await hog(pool, { key: 1 });
      const place = pool.tasks.where().with({ key: 1 }).result();
      // A second thread is started once the first has been passed over.
      await until(() => pool.started() === 2);
      gate.open();
      expect([await place, exits(pool)]).to.deep.equal([thread, []]);
    });

    it('with ERR_TASK_EXPIRED, rather than a late start, when maxWait runs out while it is hogged', async () => {
      const [pool, runs] = [open({ isolation }), new Gate(false)];
      const { gate } = await hog(pool);
      const expired = expectCode(pool.tasks.mark(runs.id).with({ maxWait: 20 }), 'ERR_TASK_EXPIRED');
      await new Promise(setImmediate);
      block(40);
      gate.open();
      expect((await expired).started).to.equal(false);
      await pool.tasks.add(1, 2).result();
      expect(runs.arrivals).to.equal(0);
    });

    for (const fate of ['is hogged', 'dies'])
      it(`with a result, or an error that names it, when it ${fate} with a moved argument`, async () => {
        const [pool, gate] = [open({ isolation, maxThreads: 2 }), new Gate(false)];
        await pool.tasks[fate === 'dies' ? 'crashLater' : 'holdLater'](gate.id).result();
        await gate.reached();
        const { threadId } = pool.seen.find(({ type }) => type === 'threadStart') as any;
        const outcome = pool.tasks
          .lengthOf(transfer(new Uint8Array(8)))
          .result()
          .catch(String);
        await new Promise(setImmediate);
        if (fate === 'dies') gate.open();
        else hurry(10);
        expect(String(await outcome)).to.match(new RegExp(`^8$|thread ${threadId} |lost its worker`));
      });

    it('on close() when a leftover timer keeps it from its teardown', async () => {
      const pool = open({ isolation, teardown: { task: 'where' } });
      await hog(pool);
      hurry(100);
      await pool.close();
      expect(exits(pool)[0].error).to.match(/too busy/);
    });
  });
}

slow.describe('A wait for a Web Worker that a timer hogs', function () {
  this.timeout(90_000);
  const visit = useChromium();
  // With no shared memory a task that was sent can't be taken back, so it fails.
  for (const [isolated, outcome] of [
    [true, 3],
    [false, 'ERR_TASK_CRASHED'],
  ] as const)
    testsInPage(visit, isolated)(`ends with ${outcome}`, [outcome, 7], async ({ open, runs, until }) => {
      const { leaveLoop, add } = open().tasks;
      await leaveLoop().result();
      await until(() => runs.includes('looping'));
      return [
        await add(1, 2)
          .result()
          .catch(error => error.code),
        await add(3, 4).result(),
      ];
    });

  for (const isolated of [true, false]) {
    const [test, page] = [testsInPage(visit, isolated), isolated ? 'an isolated page' : 'a plain page'];

    test(`never blames the caller for a moved argument, on ${page}`, true, async kit => {
      const { leaveLoop, lengthOf } = kit.open().tasks;
      await leaveLoop().result();
      await kit.until(() => kit.runs.includes('looping'));
      return /^8$|thread/.test(
        await lengthOf(kit.transfer(new Uint8Array(8)))
          .result()
          .catch(String),
      );
    });

    test(`ends with ERR_TASK_EXPIRED after maxWait, on ${page}`, ['ERR_TASK_EXPIRED', 0], async kit => {
      const { hogWhileServed, takeStep, steps } = kit.open().tasks;
      const gate = URL.createObjectURL(new Blob([]));
      await hogWhileServed(gate).result();
      await kit.until(() => kit.runs.includes('hogging'));
      const expired = kit.failure(takeStep().with({ maxWait: 20 }));
      await new Promise(resolve => setTimeout(resolve, 100));
      URL.revokeObjectURL(gate);
      return [(await expired).code, await steps().result()];
    });
  }
});

describe('startTimeout', () => {
  const factory = () => new Worker(fixture('exposed.cjs'));

  it('is a minute for a function, and none for a module', () => {
    expect([open({}, factory), open()].map(pool => pool.options.startTimeout)).to.deep.equal([
      60_000,
      Infinity,
    ]);
  });

  it("does not count the time for which the pool's own thread was blocked", async () => {
    const gate = new Gate();
    const pool = open({ startTimeout: 2000, setup: { task: 'hold', args: [gate.id] } }, factory);
    const ready = pool.ready();
    await gate.reached();
    block(2100);
    await new Promise(resolve => setTimeout(resolve, 20));
    gate.open();
    await ready;
    expect(exits(pool)).to.deep.equal([]);
  });
});
