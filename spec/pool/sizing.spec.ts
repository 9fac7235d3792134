import { expect } from 'chai';
import { createPool } from 'rxthreads';
import { block, exits, expectCode, Gate, liveThreads, open, tick, until } from '../support';

const times = (count: number, make: (i: number) => any) =>
  Promise.all(Array.from({ length: count }, (_, i) => make(i).result()));

describe('The size of a pool', () => {
  it('is nothing until a task comes, then grows on demand up to maxThreads', async () => {
    const [pool, gate] = [open({ maxThreads: 3 }), new Gate()];
    await tick();
    expect(liveThreads(pool)).to.equal(0);
    await pool.tasks.add(1, 2).result();
    expect(pool.started()).to.equal(1);
    const threads = times(6, () => pool.tasks.hold(gate.id));
    await gate.reached(3);
    expect(pool.stats().tasks).to.include({ running: 3, queued: 3 });
    gate.open();
    expect(new Set(await threads).size).to.equal(3);
  });

  it('is minThreads once ready() resolves', async () => {
    const pool = open({ minThreads: 2, maxThreads: 3 });
    await pool.ready();
    expect(pool.stats().threads).to.deep.equal({ starting: 0, idle: 2, busy: 0, stopping: 0, spare: 0 });
  });

  it('falls back to minThreads after idleTimeout, and spares a busy thread', async () => {
    const [pool, gate, long] = [
      open({ minThreads: 1, maxThreads: 3, idleTimeout: 10 }),
      new Gate(),
      new Gate(),
    ];
    const busy = pool.tasks.hold(long.id).result();
    const others = times(2, () => pool.tasks.hold(gate.id));
    await gate.reached(2);
    gate.open();
    await others;
    await until(() => liveThreads(pool) === 1);
    long.open();
    const thread = await busy;
    await tick(60);
    expect(await pool.tasks.where().result()).to.equal(thread);
    expect(exits(pool).map(({ reason }) => reason)).to.deep.equal(['idle', 'idle']);
  });

  it('falls to nothing, spares included, when it is left alone', async () => {
    const pool = open({ idleTimeout: 10 });
    await expectCode(pool.tasks.spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    await until(() => pool.started() > 1 && liveThreads(pool) === 0);
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('gains its spare though a look for idle threads falls just after a termination', async () => {
    const [pool, gate] = [open({ idleTimeout: 50 }), new Gate()];
    const subscription = pool.tasks.spin(gate.id).subscribe();
    await gate.reached();
    // Blocks until that look is overdue.
    block(60);
    subscription.unsubscribe();
    await until(() => pool.started() > 1);
    expect(pool.started()).to.equal(2);
  });

  it('refuses a task beyond maxQueue, and takes one again when there is room', async () => {
    const [pool, gate] = [open({ maxThreads: 2, maxQueue: 1 }), new Gate()];
    const accepted = times(2, () => pool.tasks.hold(gate.id));
    const waiting = pool.tasks.add(1, 2).subscribe();
    await expectCode(pool.tasks.add(1, 2), 'ERR_POOL_QUEUE_FULL');
    waiting.unsubscribe();
    const next = pool.tasks.add(1, 2).result();
    gate.open();
    await accepted;
    expect(await next).to.equal(3);
  });

  it('replaces a thread after exactly maxTasksPerThread', async () => {
    const pool = open({ maxTasksPerThread: 3 });
    const threads = await times(7, () => pool.tasks.where());
    expect([...new Set(threads)].map(id => threads.filter(other => other === id).length)).to.deep.equal([
      3, 3, 1,
    ]);
    await until(() => exits(pool).length === 2);
    expect(exits(pool)[0].reason).to.equal('recycled');
  });

  it('replaces a thread whose heap has passed maxHeapMbPerThread', async () => {
    const { keep, where } = open({ maxHeapMbPerThread: 120 }).tasks;
    const [small, large, next] = await Promise.all([where().result(), keep(150).result(), where().result()]);
    expect([small === large, large === next]).to.deep.equal([true, false]);
  });

  describe('configure()', () => {
    it('grows a busy pool', async () => {
      const [pool, gate] = [open(), new Gate()];
      const all = times(3, () => pool.tasks.hold(gate.id));
      await gate.reached();
      pool.configure({ maxThreads: 3 });
      await gate.reached(3);
      gate.open();
      await all;
      expect(pool.options.maxThreads).to.equal(3);
    });

    it('shrinks a busy pool without harming a task', async () => {
      const [pool, gate] = [open({ maxThreads: 3 }), new Gate()];
      const running = times(3, () => pool.tasks.hold(gate.id));
      const waiting = times(50, () => pool.tasks.where());
      await gate.reached(3);
      pool.configure({ maxThreads: 1 });
      gate.open();
      await running;
      expect(new Set(await waiting).size).to.equal(1);
      await until(() => liveThreads(pool) === 1);
    });

    it('changes the defaults of later tasks, and idleTimeout', async () => {
      const pool = open();
      pool.configure({ timeout: 1, spareThreads: 0 });
      await expectCode(pool.tasks.spin(), 'ERR_TASK_TIMEOUT');
      await pool.ready();
      pool.configure({ idleTimeout: 0 });
      await until(() => liveThreads(pool) === 0);
    });

    it('changes nothing when it throws', () => {
      const pool = open();
      expect(() => pool.configure({ maxQueue: 1, minThreads: 2 })).to.throw(RangeError, 'minThreads');
      expect(() => pool.configure({ teardown: { task: 'a' } } as any)).to.throw(TypeError, 'teardown');
      expect(pool.options).to.include({ maxQueue: Infinity, minThreads: 0 });
    });
  });

  const wrong: [object, ErrorConstructor, string][] = [
    [{ maxThreads: 0 }, RangeError, 'maxThreads'],
    [{ maxThreads: 1.5 }, RangeError, 'maxThreads'],
    [{ maxThreads: NaN }, RangeError, 'maxThreads'],
    [{ maxThreads: '4' }, TypeError, 'maxThreads'],
    [{ minThreads: 3, maxThreads: 2 }, RangeError, 'minThreads'],
    [{ maxThread: 2 }, TypeError, 'maxThread '],
    [{ idleTimeout: -1 }, RangeError, 'idleTimeout'],
    [{ setup: {} }, TypeError, 'setup.task'],
    [{ teardown: { task: 'a', arg: [] } }, TypeError, 'teardown.arg'],
    [{ errors: [{}] }, TypeError, 'errors[0]'],
    [{ worker: { stdout: true } }, TypeError, 'worker.stdout'],
    [{ worker: { resourceLimits: { maxOldSpace: 1 } } }, TypeError, 'worker.resourceLimits.maxOldSpace'],
  ];
  for (const [options, type, name] of wrong) {
    it(`is refused at once for ${JSON.stringify(options)}`, () =>
      expect(() => createPool(undefined, options)).to.throw(type, name));
  }
});
