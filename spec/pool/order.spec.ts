import { expect } from 'chai';
import fc from 'fast-check';
import { byPriority, JobQueue } from '../../lib/pool/queue/job-queue';
import { expectCode, Gate, open, seeded, type TestPool } from '../support';
import { slow } from '../support/slow';

/** Subscribes tasks while `held` threads are kept busy, and gives the order in which they then finish. */
async function finishOrder(pool: TestPool, tasks: any[], { held = 1 } = {}) {
  const gates = Array.from({ length: held }, () => new Gate());
  for (const gate of gates) pool.tasks.hold(gate.id).subscribe({ error() {} });
  await Promise.all(gates.map(gate => gate.reached()));
  const order: number[] = [];
  const done = Promise.all(tasks.map((task, i) => task.result$.forEach(() => order.push(i))));
  await new Promise(setImmediate);
  gates[0].open();
  await done;
  return order;
}

describe('The order of tasks', () => {
  it('is first in, first out, whichever way their arguments travel, while another thread is stuck', async () => {
    const pool = open({ maxThreads: 2 });
    const tasks = Array.from({ length: 3000 }, (_, i) => pool.tasks.echo(i % 100 ? i : new Map()));
    expect(await finishOrder(pool, tasks, { held: 2 })).to.deep.equal([...tasks.keys()]);
  });

  it('is by priority, then by subscription, even for tasks that were written ahead', async () => {
    const [pool, random] = [open(), seeded(2)];
    const priorities = Array.from({ length: 3000 }, (_, i) => (i < 1500 ? 0 : Math.floor(random() * 5) - 2));
    const tasks = priorities.map(priority => pool.tasks.add(1, 2).with({ priority }));
    expect(await finishOrder(pool, tasks)).to.deep.equal(
      [...priorities.keys()].sort((a, b) => priorities[b] - priorities[a]),
    );
  });

  it('lets a short task pass a long one as soon as a second thread has started', async () => {
    const [pool, gate] = [open({ maxThreads: 2 }), new Gate()];
    await pool.ready();
    const long = pool.tasks.hold(gate.id).result();
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
    gate.open();
    await long;
  });

  slow.it('holds for 200,000 tasks of which half are unsubscribed while they wait', async () => {
    const [pool, gate, results] = [open(), new Gate(), [] as number[]];
    pool.tasks.hold(gate.id).subscribe();
    await gate.reached();
    const subscriptions = Array.from({ length: 200_000 }, (_, i) =>
      pool.tasks.echo(i).subscribe((n: number) => results.push(n)),
    );
    await new Promise(setImmediate);
    subscriptions.forEach((subscription, i) => i % 2 || subscription.unsubscribe());
    gate.open();
    await pool.close();
    expect(results).to.have.length(100_000);
    expect(results.every((n, i) => n === 2 * i + 1)).to.equal(true);
  });

  it('holds when more tasks come and go behind a long one than the board has tickets', async () => {
    const [pool, gate] = [open(), new Gate()];
    pool.tasks.hold(gate.id).subscribe();
    await gate.reached();
    for (let i = 0; i < 140_000; i++) pool.tasks.exit(1).subscribe().unsubscribe();
    const result = pool.tasks.add(1, 2).result();
    gate.open();
    expect([await result, pool.started()]).to.deep.equal([3, 1]);
  });

  it('is kept by the queue through any pushes, shifts and removals', () => {
    const steps = fc.array(fc.tuple(fc.constantFrom('push', 'push', 'shift', 'remove'), fc.nat(9)), {
      maxLength: 6000,
      size: 'max',
    });
    const property = fc.property(steps, list => {
      const [queue, model] = [new JobQueue(), [] as any[]];
      list.forEach(([step, n], order) => {
        if (step === 'push') {
          const job: any = {
            priority: n > 2 ? 0 : n,
            order,
            queueIndex: 0,
            moveTo: state => (job.state = state),
          };
          queue.push(job);
          model.splice(model.findLastIndex(other => byPriority(other, job)) + 1, 0, job);
        } else if (step === 'shift') expect(queue.shift()).to.equal(model.shift());
        else if (model.length > 0) queue.revoke(model.splice((n * order) % model.length, 1)[0]);
      });
      expect(queue.size).to.equal(model.length);
    });
    fc.assert(property, { seed: 3, numRuns: 20 });
  });
});

describe('Tasks with a key', () => {
  it('run on one thread, in subscription order, whatever their priority', async () => {
    const pool = open({ minThreads: 3, maxThreads: 3 });
    await pool.ready();
    const runs: Record<string, [number, string][]> = { a: [], b: [], 7: [] };
    const keys = ['a', 'b', 7];
    await Promise.all(
      Array.from({ length: 300 }, (_, i) => {
        const key = keys[i % 3];
        return pool.tasks
          .where()
          .with({ key, priority: i % 7 })
          .forEach((thread: string) => runs[key].push([i, thread]));
      }),
    );
    for (const list of Object.values(runs)) {
      expect(list.every(([i, thread], n) => thread === list[0][1] && i === list[0][0] + 3 * n)).to.equal(
        true,
      );
    }
    expect(new Set(Object.values(runs).map(list => list[0][1])).size).to.equal(3);
  });

  it('spread over the threads of a pool that is still starting', async () => {
    const { where } = open({ maxThreads: 2 }).tasks;
    expect(new Set(await Promise.all(['a', 'b'].map(key => where().with({ key }).result()))).size).to.equal(
      2,
    );
  });

  it('wait for their thread without holding up other tasks', async () => {
    const [pool, gate] = [open({ maxThreads: 2 }), new Gate()];
    const thread = await pool.tasks.where().with({ key: 'k' }).result();
    pool.tasks.hold(gate.id).subscribe();
    await gate.reached();
    const keyed = pool.tasks.where().with({ key: 'k' }).result();
    expect(await pool.tasks.where().result()).to.not.equal(thread);
    gate.open();
    expect(await keyed).to.equal(thread);
  });

  it('move together to another thread when theirs dies, and skip one that is cancelled', async () => {
    const { exit, where, spin } = open({ maxThreads: 2 }).tasks;
    const key = { key: 'k' };
    const died = expectCode(exit(1).with(key), 'ERR_TASK_EXITED');
    const cancelled = spin().with(key).subscribe();
    const later = Promise.all([where().with(key).result(), where().with(key).result()]);
    cancelled.unsubscribe();
    await died;
    expect(new Set(await later).size).to.equal(1);
  });
});
