import { expect } from 'chai';
import { createPool } from 'rxthreads';
import { collect, exits, expectCode, failure, Gate, liveThreads, open, TASKS, tick } from '../support';

describe('close()', () => {
  it('waits for queued tasks, refuses new ones, and leaves no thread', async () => {
    const pool = open({ maxThreads: 2 });
    const results = Promise.all([1, 2, 3, 4].map(n => pool.tasks.add(n, 1).result()));
    const closed = pool.close();
    await expectCode(pool.tasks.add(1, 2), 'ERR_POOL_CLOSED');
    await expectCode(pool.ready(), 'ERR_POOL_CLOSED');
    await closed;
    expect(await results).to.deep.equal([2, 3, 4, 5]);
    expect(exits(pool)).to.have.length(pool.started());
  });

  it('resolves right after createPool, during a load failure, and twice', async () => {
    for (const pool of [open(), open({ minThreads: 1 }), open({ minThreads: 1 }, 'missing.js')]) {
      if (pool.options.minThreads) await tick();
      await Promise.all([pool.close(), pool.close()]);
      await pool.close({ force: true });
      expect(liveThreads(pool)).to.equal(0);
    }
  });

  it('resolves when it is called on hearing of a load failure', async () => {
    const pool = open({ minThreads: 2, maxThreads: 2 }, 'missing.js');
    await expectCode(pool.tasks.add(1, 2), 'ERR_TASK_LOAD_FAILED').then(() => pool.close());
    expect(liveThreads(pool)).to.equal(0);
  });

  it('with force fails running and waiting tasks, whatever their grace, even during an orderly close', async () => {
    const [pool, running] = [open({ grace: 60_000 }), new Gate()];
    const { spin, add } = pool.tasks;
    const tasks = [spin(running.id).with({ key: 1 }), add(1, 2), add(1, 2).with({ key: 1 }), add(new Map())];
    const errors = Promise.all(tasks.map(task => expectCode(task, 'ERR_POOL_CLOSED')));
    await running.reached();
    await Promise.all([pool.close(), pool.close({ force: true }), errors]);
    expect(liveThreads(pool)).to.equal(0);
  });

  it('is what await using calls', async () => {
    let events;
    {
      await using pool = createPool(TASKS);
      events = collect(pool.events$);
      await pool.run('add', 1, 2).result();
    }
    expect((await events).at(-1)).to.include({ type: 'threadExit', reason: 'closed' });
  });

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

describe('close({ dropQueued: true }) on a pool whose threads have yet to load', () => {
  it('runs a task for each free place, the highest priority first', async () => {
    const pool = open({ maxThreads: 2 });
    const first = pool.tasks.echo('first').result();
    const second = failure(pool.tasks.echo('second').result());
    const urgent = pool.tasks.echo('urgent').with({ priority: 1 }).result();
    await pool.close({ dropQueued: true });
    expect([await first, (await second).code, await urgent]).to.deep.equal([
      'first',
      'ERR_POOL_CLOSED',
      'urgent',
    ]);
  });

  it('runs the task that is its argument too', async () => {
    const pool = open();
    const first = async (values: AsyncIterable<number>) => {
      for await (const value of values) return value;
    };
    const result = pool.run(first, pool.tasks.add(1, 2)).result();
    await pool.close({ dropQueued: true });
    expect(await result).to.equal(3);
  });

  it('fails a task that waits for its key, though a place is free', async () => {
    const [pool, gate] = [open({ maxThreads: 2 }), new Gate()];
    const held = pool.tasks.hold(gate.id, 'held').with({ key: 1 }).result();
    const behind = pool.tasks.add(1, 2).with({ key: 1 }).result();
    const closed = pool.close({ dropQueued: true });
    await expectCode(behind, 'ERR_POOL_CLOSED');
    gate.open();
    expect(await held).to.equal('held');
    await closed;
  });
});
