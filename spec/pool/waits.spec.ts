import { expect } from 'chai';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { createPool } from 'rxthreads';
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

for (const isolation of ['thread', 'process'] as const) {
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

describe('close()', () => {
  it('with dropQueued fails the waiting tasks, and lets the running one finish', async () => {
    const [pool, gate] = [open(), new Gate()];
    const { hold, add } = pool.tasks;
    const running = hold(gate.id, 'done').with({ key: 1 }).result();
    await gate.reached();
    const waiting = [add(1, 2), add(1, 2).with({ key: 1 }), add(1, 2).with({ key: 2 })].map(task =>
      expectCode(task, 'ERR_POOL_CLOSED'),
    );
    const closed = pool.close({ dropQueued: true });
    await Promise.all(waiting);
    gate.open();
    await closed;
    expect(await running).to.equal('done');
  });

  it('with a timeout that is not reached is orderly, and refuses a wrong option', async () => {
    const pool = open();
    const result = pool.tasks.add(1, 2).result();
    expect(() => pool.close({ timeout: -1 })).to.throw(RangeError, 'timeout');
    await pool.close({ timeout: 600_000 });
    expect(await result).to.equal(3);
  });
});

describe('A new key', () => {
  it('gets a new thread while there is room, and then shares', async () => {
    const [{ where }, threads] = [open({ maxThreads: 4 }).tasks, [] as string[]];
    for (const key of [1, 2, 3, 4, 5]) threads.push(await where().with({ key }).result());
    expect([new Set(threads.slice(0, 4)).size, new Set(threads).size]).to.deep.equal([4, 4]);
  });

  it('holds up no other task while its thread starts, and shares if that never comes', async () => {
    const setups = new Gate();
    const task = (id: SharedArrayBuffer) => {
      if (Atomics.add(new Int32Array(id), 0, 1) > 0) for (;;) Atomics.wait(new Int32Array(id), 1, 0);
    };
    const { where } = open({ maxThreads: 2, setup: { task, args: [setups.id] } }).tasks;
    const thread = await where().with({ key: 1 }).result();
    const order: string[] = [];
    const keyed = where()
      .with({ key: 2 })
      .result()
      .finally(() => order.push('keyed'));
    await where()
      .result()
      .finally(() => order.push('plain'));
    hurry(10);
    expect([await keyed, order]).to.deep.equal([thread, ['plain', 'keyed']]);
  });
});

describe('maxThreads', () => {
  it('is capped, and options shows that', () => {
    const pool = createPool(undefined, { maxThreads: 1e6 });
    expect(pool.options.maxThreads).to.equal(1024);
    pool.configure({ maxThreads: 2000 });
    expect(pool.options.maxThreads).to.equal(1024);
  });
});
