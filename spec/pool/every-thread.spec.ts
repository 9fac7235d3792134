import { expect } from 'chai';
import { join } from 'node:path';
import { callback } from 'rxthreads';
import { taskContext } from 'rxthreads/worker';
import {
  collect,
  exits,
  expectCode,
  failure,
  folder,
  Gate,
  liveThreads,
  open,
  program,
  sink,
  until,
} from '../support';
import { everywhere } from '../support/everywhere';

describe('Every thread', () => {
  everywhere([
    [
      'takes a new setup before any later task, and none is started for that',
      [['new'], 2, 'new'],
      async ({ open }) => {
        const pool = open({ minThreads: 2, maxThreads: 2, setup: { task: 'echo', args: ['old'] } });
        let started = 0;
        pool.events$.subscribe(({ type }) => type === 'threadStart' && started++);
        await pool.ready();
        const many = () => Promise.all(Array.from({ length: 200 }, () => pool.tasks.whoAndState().result()));
        const earlier = many();
        pool.configure({ setup: { task: 'echo', args: ['new'] } });
        const states = new Set((await many()).map(([, state]) => state));
        const count = started;
        await Promise.all([earlier, pool.recycle()]);
        return [[...states], count, (await pool.tasks.whoAndState().result())[1]];
      },
    ],
    [
      'answers a broadcast, with an index of its own',
      [[], [0, 1, 2]],
      async ({ open, collect }) => {
        const pool = open({ maxThreads: 3 });
        const indexes$ = pool.broadcast('index');
        const none = await collect(indexes$);
        pool.configure({ minThreads: 3 });
        return [none, (await collect(indexes$)).sort()];
      },
    ],
    [
      'is replaced by recycle()',
      [true, 0],
      async ({ open, collect }) => {
        const pool = open();
        const before = await pool.tasks.who().result();
        await pool.recycle();
        return [before !== (await pool.tasks.who().result()), (await collect(pool.tasks.indexOnce()))[0]];
      },
      /calling thread/,
    ],
  ]);

  it('runs teardown with its old state and then the new setup, after a running task that keeps its own', async () => {
    const [stdout, gate] = [sink(), new Gate()];
    const teardown = function (this: any) {
      console.log(`teardown ${this.state}`);
    };
    const pool = open({
      setup: { task: 'echo', args: ['old'] },
      teardown: { task: teardown },
      worker: { stdout },
    });
    const running = pool.tasks.stateAfter(gate.id).result();
    await gate.reached();
    for (const state of ['skipped', 'new']) pool.configure({ setup: { task: 'echo', args: [state] } });
    const later = pool.tasks.state().result();
    gate.open();
    expect([await running, await later]).to.deep.equal(['old', 'new']);
    await pool.close();
    expect([stdout.text, pool.started()]).to.deep.equal(['teardown old\nteardown new\n', 1]);
  });

  it('takes a setup that was given while it was loading, before its first task', async () => {
    const gate = new Gate();
    const pool = open({ minThreads: 1, setup: { task: 'hold', args: [gate.id, 'old'] } });
    await gate.reached();
    pool.configure({ setup: { task: 'echo', args: ['new'] } });
    const states = Promise.all([1, 2, 3].map(() => pool.tasks.state().result()));
    gate.open();
    expect(await states).to.deep.equal(['new', 'new', 'new']);
  });

  it('fails waiting tasks if the new setup throws or outlasts startTimeout, and recovers with the next', async () => {
    const pool = open({ startTimeout: 2000 });
    for (const task of ['throwRich', 'spin']) {
      await pool.ready();
      pool.configure({ setup: { task } });
      await expectCode(pool.tasks.state(), 'ERR_TASK_LOAD_FAILED');
      pool.configure({ setup: { task: 'echo', args: ['good'] } });
      expect(await pool.tasks.state().result()).to.equal('good');
    }
  });

  it('is replaced if its teardown throws or outlasts stopTimeout ahead of a new setup', async () => {
    for (const task of ['throwRich', 'spin']) {
      const pool = open({ teardown: { task }, stopTimeout: 500 });
      await pool.ready();
      pool.configure({ setup: { task: 'echo', args: ['new'] } });
      expect(await pool.tasks.state().result()).to.equal('new');
      await until(() => exits(pool).length > 0);
      expect(exits(pool)[0]).to.include({ reason: 'recycled' }).and.have.property('error');
    }
  });

  it('runs a broadcast between tasks and ahead of the queue, a spare too', async () => {
    const [pool, gate, order] = [open(), new Gate(), [] as string[]];
    await expectCode(pool.tasks.spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    const held = pool.tasks.hold(gate.id).result();
    await until(() => gate.arrivals && pool.stats().threads.spare === 1);
    const queued = pool.tasks.add(1, 2).forEach(() => order.push('queued'));
    const started = pool.started();
    const all = pool.broadcast('where').forEach(() => order.push('broadcast'));
    await until(() => order.length === 1);
    gate.open();
    await Promise.all([held, queued, all]);
    expect([order, pool.started()]).to.deep.equal([['broadcast', 'broadcast', 'queued'], started]);
  });

  it('is left out of a broadcast if it dies first', async () => {
    const [pool, gate] = [open({ minThreads: 2, maxThreads: 2 }), new Gate()];
    await pool.ready();
    const doomed = pool.tasks.spin(gate.id).subscribe();
    await gate.reached();
    const sums = collect(pool.broadcast((a: number, b: number) => a + b, 1, 2));
    doomed.unsubscribe();
    expect(await sums).to.deep.equal([3]);
  });

  it("fails a broadcast with a task's error, on a closed pool, or if its own task awaits it", async () => {
    const pool = open();
    await pool.ready();
    expect(await failure(pool.broadcast('throwValue', 7))).to.equal(7);
    await expectCode(pool.tasks.ask(callback(() => collect(pool.broadcast('who')))), 'ERR_POOL_DEADLOCK');
    await pool.close();
    await expectCode(pool.broadcast('who'), 'ERR_POOL_CLOSED');
  });

  it('finishes its task before recycle() replaces it, and takes none that came later', async () => {
    const [pool, gate] = [open({ maxThreads: 2 }), new Gate()];
    const running = pool.tasks.hold(gate.id).with({ key: 1 }).result();
    await gate.reached();
    const recycled = pool.recycle();
    const later = Promise.all([{ key: 1 }, {}].map(options => pool.tasks.where().with(options).result()));
    gate.open();
    await recycled;
    expect(exits(pool).map(({ reason }) => reason)).to.deep.equal(['recycled']);
    expect(await later).to.not.include(await running);
  });

  it('keeps the process alive for recycle()', async () => {
    const ran = await program(
      `const pool = createPool(TASKS); await pool.ready(); await pool.recycle(); console.log('done');`,
    );
    expect(ran).to.deep.equal({ code: 0, stdout: 'done\n', stderr: '' });
  });
});

describe('taskContext()', () => {
  it('throws outside a task, and after its first await', async () => {
    expect(() => taskContext()).to.throw('only in a task');
    const { late } = open({}, { late: () => Promise.resolve().then(taskContext) }).tasks;
    expect((await failure(late())).message).to.contain('before its first await');
  });
});

describe('An instance', () => {
  const CODE = `class Base { step() { return 1; } }
    class Service extends Base { #count = 0; next() { return (this.#count += this.step()); } get broken() { throw 1; } }`;

  it('offers its methods, with itself as this, when it is exposed, exported or the source', async () => {
    const file = (code: string) => join(folder({ 'a.cjs': `${CODE}; ${code}` }), 'a.cjs');
    const sources = [
      file("require('rxthreads/worker').expose(new Service())"),
      file('module.exports = new Service()'),
      new Function(`${CODE}; return new Service()`)(),
    ];
    for (const source of sources) {
      const pool = open({}, source);
      expect([await pool.tasks.next().result(), await pool.tasks.next().result()]).to.deep.equal([1, 2]);
      expect(['step', 'constructor', 'toString'].map(pool.has)).to.deep.equal([true, false, false]);
    }
  });
});

describe('A pool that is reaching every thread', () => {
  it('can be recycled by the subscriber of a task whose thread died', async () => {
    const pool = open();
    await new Promise(resolve => pool.tasks.exit(1).subscribe({ error: () => resolve(pool.recycle()) }));
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('lets a spare finish its broadcast before it is dismissed', async () => {
    const [pool, gate] = [open({ minThreads: 1 }), new Gate()];
    await failure(pool.tasks.spin().with({ timeout: 1 }));
    await until(() => pool.stats().threads.spare === 1 && pool.stats().threads.idle === 1);
    const results = collect(pool.broadcast('hold', gate.id, 1));
    await gate.reached(2);
    pool.configure({ spareThreads: 0 });
    gate.open();
    expect(await results).to.deep.equal([1, 1]);
    await until(() => liveThreads(pool) === 1);
  });
});
