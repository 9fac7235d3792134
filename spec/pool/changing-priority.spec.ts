import { expect } from 'chai';
import { BehaviorSubject, NEVER, Observable, of, Subject, throwError } from 'rxjs';
import { actorOf, failure, Gate, open, seeded, tick, until, type TestPool } from '../support';

/** Keeps the pool's one thread busy. The function that it gives lets the waiting tasks run. */
async function occupy(pool: TestPool) {
  const gate = new Gate(false);
  pool.tasks.hold(gate.id).subscribe();
  await gate.reached();
  return () => gate.open();
}

/** Subscribes the tasks, and gives the order in which they finish. */
async function finishOrder(tasks: any[]) {
  const order: number[] = [];
  await Promise.all(tasks.map((task, i) => task.result$.forEach(() => order.push(i))));
  return order;
}

describe('A priority that is an Observable', () => {
  for (const isolation of ['thread', 'process'] as const) {
    it(`orders the tasks that wait for a ${isolation} by its latest value, and then by subscription`, async () => {
      const [pool, random] = [open({ isolation }), seeded(34)];
      const release = await occupy(pool);
      const priorities = Array.from({ length: 1500 }, () => new BehaviorSubject(0));
      const order = finishOrder(priorities.map(priority => pool.tasks.add(1, 2).with({ priority })));
      for (let round = 0; round < 5; round++) {
        // Some are written ahead in between.
        await tick();
        for (const priority of priorities) if (random() < 0.3) priority.next(Math.floor(random() * 5) - 2);
      }
      release();
      expect(await order).to.deep.equal(
        [...priorities.keys()].sort((a, b) => priorities[b].value - priorities[a].value),
      );
      expect(priorities.filter(priority => priority.observed)).to.deep.equal([]);
    });
  }

  it('lets no later task pass the first while that is being raised', async () => {
    const pool = open();
    await pool.ready();
    const priorities = Array.from({ length: 2000 }, () => new BehaviorSubject(0));
    const order: number[] = [];
    const done = Promise.all(
      priorities.map((priority, i) =>
        pool.tasks
          .busy(0.01)
          .with({ priority })
          .result$.forEach(() => order.push(i)),
      ),
    );
    // Earlier tasks always have at least the priority of later ones, so the order must not change.
    for (let level = 1; order.length < priorities.length; level++) {
      for (const priority of priorities.slice(order.length, order.length + 40)) priority.next(level);
      await new Promise(setImmediate);
    }
    await done;
    expect(order).to.deep.equal([...priorities.keys()]);
  });

  it('is 0 before its first value, and keeps its last when it completes', async () => {
    const pool = open();
    const release = await occupy(pool);
    const order = finishOrder(
      [-1, NEVER, 0, of(-5, 1)].map(priority => pool.tasks.add(1, 2).with({ priority })),
    );
    release();
    expect(await order).to.deep.equal([3, 1, 2, 0]);
  });

  it('leaves the tasks of one key in subscription order, and moves the first of them', async () => {
    const pool = open();
    await pool.tasks.add(1, 2).with({ key: 'k' }).result();
    const release = await occupy(pool);
    const [first, second] = [new Subject<number>(), new Subject<number>()];
    const options = [{}, { key: 'k', priority: first }, { key: 'k', priority: second }];
    const order = finishOrder(options.map(option => pool.tasks.add(1, 2).with(option)));
    second.next(9);
    first.next(1);
    release();
    expect((await order)[0]).to.equal(1);
  });

  it('is unsubscribed while its task runs', async () => {
    const [pool, gate, priority] = [open(), new Gate(), new Subject<number>()];
    const result = pool.tasks.hold(gate.id, 'done').with({ priority }).result();
    expect(priority.observed).to.equal(true);
    await until(() => !priority.observed);
    gate.open();
    expect(await result).to.equal('done');
  });

  it('leaves alone a task that has begun, though the pool has yet to hear of that', async () => {
    // A job that holds shared memory is not written ahead, so this gate is a file.
    const [pool, first, gate, priority] = [open(), new Gate(), new Gate(false), new Subject<number>()];
    pool.tasks.hold(first.id).subscribe();
    await first.reached();
    const result = pool.tasks.hold(gate.id, 'done').with({ priority }).result();
    await tick();
    first.open();
    gate.blockUntilReached();
    priority.next(-1);
    priority.error(new Error('too late'));
    gate.open();
    expect([await result, gate.arrivals, pool.started()]).to.deep.equal(['done', 1, 1]);
  });

  it('is unsubscribed when a waiting task is', async () => {
    const [pool, priority] = [open(), new Subject<number>()];
    pool.tasks.add(1, 2).with({ priority }).subscribe().unsubscribe();
    expect(priority.observed).to.equal(false);
  });

  it('fails a waiting task with its error, or for a value that is no number', async () => {
    const [pool, gate, later] = [open(), new Gate(), new Subject<number>()];
    const release = await occupy(pool);
    const error = new Error('no layout');
    const failures = [throwError(() => error), later, of('high'), of(NaN)].map(priority =>
      failure(pool.tasks.mark(gate.id).with({ priority })),
    );
    await tick();
    later.error(error);
    expect((await Promise.all(failures)).map(({ message }) => message)).to.deep.equal([
      'no layout',
      'no layout',
      'Each value of priority must be a number, not "high".',
      'Each value of priority must be a number, not NaN.',
    ]);
    release();
    await pool.close();
    expect(gate.arrivals).to.equal(0);
  });

  it('is subscribed anew for each subscription', async () => {
    let subscriptions = 0;
    const priority = new Observable<number>(() => {
      subscriptions++;
    });
    const task = open().tasks.add(1, 2).with({ priority });
    expect(subscriptions).to.equal(0);
    await Promise.all([task.result(), task.result()]);
    expect(subscriptions).to.equal(2);
  });

  it('is refused by an actor', async () => {
    const { add } = (await actorOf().start()).tasks;
    expect(() => add(1, 2).with({ priority: of(1) })).to.throw(TypeError, 'priority is not an option here');
  });
});
