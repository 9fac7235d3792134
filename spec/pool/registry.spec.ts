import { expect } from 'chai';
import {
  afterTest,
  collect,
  exits,
  expectCode,
  failure,
  fixture,
  Gate,
  open,
  TASKS,
  until,
} from '../support';

describe('An inline task', () => {
  it('can be an arrow, a generator or a method, on a pool with no module', async () => {
    const pool = open({}, null);
    const { method } = {
      async *method(n: number) {
        yield n;
      },
    };
    expect(await collect(pool.run((a: number, b: number) => a + b, 1, 2))).to.deep.equal([3]);
    expect(
      await collect(
        pool.run(function* () {
          yield 1;
          return 2;
        }),
      ),
    ).to.deep.equal([1, 2]);
    expect(await collect(pool.run(method, 1))).to.deep.equal([1]);
  });

  it('explains why it fails when it uses an outer variable', async () => {
    const outer = Math.random();
    const error = await failure(open().run(() => outer));
    expect(error).to.be.instanceOf(ReferenceError);
    expect(error.message).to.match(/^outer is not defined\. .*can't see outer variables/);
  });

  it("takes no outer variable for a compiler's helper", async () => {
    const pool = open();
    const [cov_xy, __name, __importStar] = [Math.random(), Math.random(), Math.random()];
    for (const task of [() => cov_xy / 2, () => __name / 2, () => __importStar / 2])
      expect((await failure(pool.run(task))).message).to.match(/^\w+ is not defined\. .*outer variables/);
  });

  it('is refused at once when it has no source', () => {
    expect(() => open().run(Math.max)).to.throw(TypeError, 'native or bound');
    expect(() => open().run(7)).to.throw(TypeError, 'name');
  });
});

describe('register()', () => {
  it('takes a function, a file or code', async () => {
    const pool = open({}, null);
    pool.register('double', (n: number) => n * 2);
    pool.register('add', { file: TASKS, export: 'add' });
    pool.register('local', {
      code: 'this.progress(require("./package.json").name); return (await import("./spec/fixtures/gate.cjs")).arrivals(gate)',
      params: ['gate'],
    });
    expect([await pool.tasks.double(2).result(), await pool.tasks.add(1, 2).result()]).to.deep.equal([4, 3]);
    expect(await collect(pool.tasks.local(new Gate().id))).to.deep.equal(['rxthreads', 0]);
  });

  it('reaches running and future threads, and replaces a task for later subscriptions', async () => {
    const pool = open();
    pool.register('n', () => 1);
    const first = pool.tasks.n().result();
    pool.register('n', () => 2);
    expect([await first, await pool.tasks.n().result()]).to.deep.equal([1, 2]);
    await failure(pool.tasks.exit(0));
    expect(await pool.tasks.n().result()).to.equal(2);
  });

  it('is undone by unregister, and known to has', async () => {
    const pool = open();
    pool.register('n', () => 1);
    expect([pool.has('n'), pool.has('add')]).to.deep.equal([true, false]);
    const subscribed = pool.tasks.n().result();
    expect([pool.unregister('n'), pool.unregister('n'), await subscribed]).to.deep.equal([true, false, 1]);
    expect([pool.has('n'), pool.has('add')]).to.deep.equal([false, true]);
    await expectCode(pool.tasks.n(), 'ERR_TASK_UNKNOWN');
  });

  it('fails only that task when its definition does not load', async () => {
    const pool = open({ grace: 60_000 });
    const definitions = [{ code: '(' }, { file: fixture('missing.js') }, { file: TASKS, export: 'missing' }];
    for (const definition of definitions) {
      pool.register('bad', definition);
      await expectCode(pool.tasks.bad(), 'ERR_TASK_LOAD_FAILED');
    }
    expect([await pool.tasks.add(1, 2).result(), pool.started()]).to.deep.equal([3, 1]);
  });

  it('parses the parameters and the body apart, as the Function constructor does', async () => {
    const pool = open();
    pool.register('noted', { params: ['a // note'], code: 'return await a // note' });
    expect(await pool.tasks.noted(5).result()).to.equal(5);
    for (const definition of [
      { params: ['a = 1) { return 0 }, function (a'], code: 'return a' },
      { params: ['a /*'], code: '*/) { return a' },
      { params: ['a'], code: 'return 0 }, function (a) { return a' },
    ]) {
      pool.register('bad', definition);
      expect((await expectCode(pool.tasks.bad(5), 'ERR_TASK_LOAD_FAILED')).cause).to.be.instanceOf(
        SyntaxError,
      );
    }
  });

  it('throws at once for a wrong definition', () => {
    const pool = open();
    expect(() => pool.register('a', 'code' as any)).to.throw(TypeError, 'definition');
    expect(() => pool.register('a', { code: '', parms: [] } as any)).to.throw(TypeError, 'parms');
  });
});

describe('setup and teardown', () => {
  it("start no thread when their arguments can't be sent", async () => {
    const pool = open({ setup: { task: 'echo', args: [() => {}] } });
    let workers = 0;
    const count = () => workers++;
    process.on('worker', count);
    afterTest(() => process.off('worker', count));
    const errors = await Promise.all(
      Array.from({ length: 20 }, () => expectCode(pool.tasks.add(1, 2), 'ERR_TASK_LOAD_FAILED')),
    );
    await pool.close();
    expect(errors[19].message).to.contain('could not be cloned');
    expect([workers, pool.started()]).to.deep.equal([0, 0]);
  });

  it('give every thread its state, replacements and spares too', async () => {
    const setups = new Gate();
    const pool = open({ setup: { task: 'mark', args: [setups.id, Buffer.from('state')] } });
    await expectCode(pool.tasks.spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    expect((await pool.tasks.state().result()).toString()).to.equal('state');
    await until(() => pool.stats().threads.spare === 1);
    expect(setups.arrivals).to.equal(3);
  });

  it('can name a task that is registered right after createPool', async () => {
    const pool = open({ minThreads: 1, setup: { task: 'connect' } });
    pool.register('connect', async () => 'connected');
    expect(await pool.tasks.state().result()).to.equal('connected');
  });

  it('fail waiting tasks and ready() when setup throws or is unknown', async () => {
    const throwing = open({ setup: { task: 'throwRich' } });
    expect((await expectCode(throwing.tasks.add(1, 2), 'ERR_TASK_LOAD_FAILED')).cause.code).to.equal(
      'E_RICH',
    );
    expect(
      (await expectCode(open({ teardown: { task: 'nope' } }).ready(), 'ERR_TASK_LOAD_FAILED')).message,
    ).to.contain('nope');
  });

  it('run teardown, with this.state, before a recycle, an idle stop and a close', async () => {
    const stops = new Gate();
    const pool = open({
      maxTasksPerThread: 2,
      setup: { task: 'echo', args: [stops.id] },
      teardown: {
        async task(this: any) {
          Atomics.add(new Int32Array(await this.state), 0, 1);
        },
      },
    });
    for (let i = 0; i < 3; i++) await pool.tasks.add(1, 2).result();
    pool.configure({ idleTimeout: 0 });
    await until(() => exits(pool).length === 2);
    pool.configure({ idleTimeout: Infinity });
    await pool.ready();
    await pool.close();
    expect(exits(pool).map(({ reason }) => reason)).to.have.members(['recycled', 'idle', 'closed']);
    expect(stops.arrivals).to.equal(3);
  });

  it('report a teardown that throws, and still close', async () => {
    const pool = open({ teardown: { task: 'throwRich' } });
    await pool.ready();
    await pool.close();
    expect(exits(pool)[0].error).to.be.instanceOf(RangeError);
  });
});
