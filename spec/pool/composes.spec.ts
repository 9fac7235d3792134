import { expect } from 'chai';
import { Worker } from 'node:worker_threads';
import * as rx from 'rxjs';
import { callback, parallelFrom, parallelMap } from 'rxthreads';
import {
  collect,
  exits,
  expectCode,
  failure,
  fixture,
  Gate,
  liveThreads,
  open,
  program,
  TASKS,
  tick,
  until,
} from '../support';
import { hurry } from '../support/hurry';
import { everywhere, type Case } from '../support/everywhere';

const CASES: Case[] = [
  [
    'a task as an argument',
    5050,
    ({ open }) => {
      const { sum, produce } = open().tasks;
      return sum(produce(100)).result();
    },
  ],
  [
    'a chain of tasks that is longer than the pool',
    55,
    ({ open }) => {
      const { sum, relay, produce } = open({ maxThreads: 2 }).tasks;
      return sum(relay(relay(produce(10)))).result();
    },
  ],
  [
    'two inputs that are read in step',
    5000 * 5001,
    ({ open }) => {
      const { zip, produce } = open().tasks;
      return zip(produce(5000), produce(5000)).result();
    },
  ],
  [
    'a chain over a hot source, in a pool that is then closed',
    3,
    async ({ open, rx }) => {
      const [pool, subject] = [open({ maxThreads: 2 }), new rx.Subject()];
      const total = pool.tasks.sum(pool.tasks.relay(subject)).result();
      subject.next(1);
      subject.next(2);
      subject.complete();
      await pool.close();
      return total;
    },
  ],
  [
    'tasks that an operator subscribes later',
    10,
    ({ open, rx }) => {
      const { sum, produce } = open().tasks;
      return sum(
        rx.timer(0, 30).pipe(
          rx.take(4),
          rx.concatMap(n => produce(n)),
        ),
      ).result();
    },
  ],
  [
    'a task that is awaited in a loop over another',
    60,
    async ({ open }) => {
      const { rows, lengthOf } = open().tasks;
      let total = 0;
      for await (const row of rows(60)) total += await lengthOf(row).result();
      return total / 20_000;
    },
  ],
  [
    'a task that is awaited in a callback',
    3,
    ({ open, callback }) => {
      const { ask, lengthOf } = open().tasks;
      return ask(
        callback(text => lengthOf(text).result()),
        'abc',
      ).result();
    },
  ],
  [
    'parallelFrom over a task',
    60,
    async ({ open, parallelFrom, collect }) => {
      const { rows, lengthOf } = open().tasks;
      return (await collect(parallelFrom(rows(60), row => lengthOf(row)))).length;
    },
  ],
  [
    'a consumer and its producer that share a key fail, by name',
    ['ERR_POOL_DEADLOCK', true],
    async ({ open }) => {
      const { sum, produce } = open({ maxThreads: 2 }).tasks;
      const key = { key: 'k' };
      const error = await sum(produce(3).with(key))
        .with(key)
        .result()
        .catch(error => error);
      return [error.code, /"produce".*"sum"/.test(error.message)];
    },
  ],
];

describe('Composes', () => {
  everywhere(CASES);

  it('with a loop that awaits something else before it subscribes', async () => {
    const { rows, lengthOf } = open().tasks;
    let count = 0;
    for await (const row of rows(40)) count += await tick(2).then(() => lengthOf(row).result());
    expect(count).to.equal(40 * 20_000);
  });

  it('with such a loop, while a thread that was lent for another purpose is idle', async () => {
    const { rows, relay, lengthOf } = open().tasks;
    hurry(10);
    let count = 0;
    for await (const row of relay(rows(30))) count += await tick(20).then(() => lengthOf(row).result());
    expect(count).to.equal(30 * 20_000);
  });

  it('with a callback that awaits something else before it subscribes', async () => {
    const { ask, add } = open().tasks;
    expect(await ask(callback(() => tick(5).then(() => add(1, 2).result()))).result()).to.equal(3);
  });

  it('with a generator that awaits tasks, as an argument', async () => {
    const { sum, add } = open().tasks;
    async function* sums() {
      for (let n = 0; n < 3; n++) yield await add(n, 1).result();
    }
    expect(await sum(sums()).result()).to.equal(6);
  });

  it('with a producer that feeds a Subject, or that parallelMap subscribes later', async () => {
    const { sum, produce, add } = open().tasks;
    const subject = new rx.Subject();
    const total = sum(subject).result();
    produce(4).subscribe(subject);
    expect(await total).to.equal(10);
    expect(await sum(rx.timer(5).pipe(parallelMap(n => add(n, 7)))).result()).to.equal(7);
  });

  it('with a consumer whose input also has a heartbeat', async () => {
    const { sum, produce } = open().tasks;
    const input = rx.merge(rx.interval(2).pipe(rx.map(() => 0)), produce(4));
    expect(await sum(input.pipe(rx.takeWhile(n => n !== 4, true))).result()).to.equal(10);
  });

  it('with many loops at once', async () => {
    const { rows, lengthOf } = open({ maxThreads: 2 }).tasks;
    const loop = async () => {
      let count = 0;
      for await (const row of rows(20)) count += await lengthOf(row).result();
      return count;
    };
    expect(await Promise.all(Array.from({ length: 6 }, loop))).to.deep.equal(Array(6).fill(400_000));
  });

  it('when the producer waits behind another task of its key', async () => {
    const { sum, produce, add } = open().tasks;
    const input = rx.merge(add(1, 2).with({ key: 1 }).pipe(rx.ignoreElements()), produce(4).with({ key: 1 }));
    expect(await sum(input).result()).to.equal(10);
  });

  it("or fails, when a producer's key is on its consumer's thread, or a loop awaits its own key", async () => {
    const { sum, produce, rows, lengthOf, where } = open().tasks;
    const key = { key: 'k' };
    await where().with(key).result();
    hurry(10);
    await expectCode(sum(produce(3).with(key)), 'ERR_POOL_DEADLOCK');
    await expectCode(
      parallelFrom(rows(Infinity).with(key), row => lengthOf(row).with(key)),
      'ERR_POOL_DEADLOCK',
    );
  });

  it('with a loop that awaits its own key, if its source ends soon', async () => {
    const [{ rows, lengthOf }, key] = [open().tasks, { key: 'k' }];
    hurry(10);
    const lengths = await collect(parallelFrom(rows(60).with(key), row => lengthOf(row).with(key)));
    expect(lengths).to.have.length(60);
  });

  it('with such a loop, whose source is slow to use the credit that it is given to end with', async () => {
    const [{ haltingRows, lengthOf }, key] = [open().tasks, { key: 'k' }];
    const lengths = await collect(parallelFrom(haltingRows(80).with(key), row => lengthOf(row).with(key)));
    expect(lengths).to.have.length(80);
  });

  it('with a producer that outranks its consumer', async () => {
    const [{ hold, sum, produce, takeThenAsk }, gate] = [open().tasks, new Gate()];
    const all = Promise.all([
      hold(gate.id, 1).result(),
      takeThenAsk(
        produce(Infinity).with({ priority: 1 }),
        3,
        callback(() => 2),
      ).result(),
      sum(produce(5000).with({ priority: 1, key: 1 })).result(),
    ]);
    gate.open();
    expect(await all).to.deep.equal([1, 2, 2500 * 5001]);
  });

  it('when a spare has failed to load since the tasks were subscribed', async () => {
    const [reading, loading] = [new Gate(), new Gate()];
    let starts = 0;
    const failing = `require(${JSON.stringify(TASKS)}).hold(require('node:worker_threads').workerData); throw 0;`;
    const pool = open({}, () =>
      ++starts === 3
        ? new Worker(failing, { eval: true, workerData: loading.id })
        : new Worker(fixture('exposed.cjs')),
    );
    await failure(pool.tasks.spin().with({ timeout: 1 }));
    await until(() => pool.stats().threads.spare === 1);
    const late = eval(`async (gate, values) => {
      require(${JSON.stringify(TASKS)}).hold(gate);
      for await (const value of values) return value;
    }`);
    const first = pool
      .run(
        late,
        reading.id,
        rx.defer(() => pool.tasks.produce(1)),
      )
      .result();
    await Promise.all([reading.reached(), loading.reached()]);
    loading.open();
    await until(() => exits(pool).some(({ reason }) => reason === 'load-failed'));
    reading.open();
    expect(await first).to.equal(1);
  });

  it('keeps nothing of the tasks that earlier loops have read', async () => {
    const { stdout } = await program(
      `const { produce } = createPool(TASKS, { grace: 1000 }).tasks;
      let first;
      for (let i = 0; i < 5; i++) {
        const cargo = {};
        first ??= new WeakRef(cargo);
        for await (const n of produce(1e9, cargo, new AbortController().signal)) break;
      }
      await new Promise(resolve => setTimeout(resolve, 50));
      gc();
      console.log(first.deref());`,
      ['--expose-gc'],
    );
    expect(stdout.trim()).to.equal('undefined');
  });

  it('gives the lent thread only to the awaited task, and takes it back afterwards', async () => {
    const [pool, producing, unrelated] = [open(), new Gate(), new Gate()];
    const { sum, hold, mark, where } = pool.tasks;
    const [thread, input] = [await where().result(), new rx.Subject()];
    const total = sum(input).result();
    const other = mark(unrelated.id).result();
    hold(producing.id, 5).subscribe(input);
    await producing.reached();
    expect([unrelated.arrivals, liveThreads(pool)]).to.deep.equal([0, 2]);
    producing.open();
    expect(await total).to.equal(5);
    await other;
    await until(() => liveThreads(pool) === 1);
    expect(await where().result()).to.equal(thread);
  });

  it('lends nothing to tasks that merely queue behind a busy task, a slow loop or a quiet input', async () => {
    const gate = new Gate();
    const [busy, slow, quiet, early] = [open(), open(), open(), open()];
    const input = new rx.Subject();
    const iterator = slow.tasks.rows(100)[Symbol.asyncIterator]();
    const ahead = [
      busy.tasks.hold(gate.id).result(),
      quiet.tasks.sum(input).result(),
      // It has not begun to read its input.
      early.tasks.hold(gate.id, early.tasks.produce(1)).subscribe({ error() {} }),
    ];
    const first = iterator.next();
    const behind = [busy, slow, quiet].map(pool => pool.tasks.add(1, 2).result());
    await Promise.all([first, gate.reached(2)]);
    await tick(500);
    expect([busy, slow, quiet, early].map(pool => pool.started())).to.deep.equal([1, 1, 1, 1]);
    gate.open();
    input.complete();
    await Promise.all([...ahead, iterator.return()]);
    expect(await Promise.all(behind)).to.deep.equal([3, 3, 3]);
  });
});
