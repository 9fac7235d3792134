import { expect } from 'chai';
import { EMPTY, of, range, take, throwError } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { parallelFrom } from 'rxthreads';
import { fakeTask } from 'rxthreads/testing';
import sinon from 'sinon';
import { actorOf, afterTest, collect, failure, node, open, program, TASKS } from '../support';

describe('fakeTask', () => {
  it('adds no delay to marbles, and unsubscribes', () =>
    new TestScheduler((a, b) => expect(a).to.deep.equal(b)).run(
      ({ cold, expectObservable, expectSubscriptions }) => {
        const [result$, progress$] = [cold('-x-r|'), cold('-a-b|')];
        expectObservable(fakeTask(result$, progress$)).toBe('-a-b----(r|)');
        expectObservable(fakeTask(result$, progress$).result$, '^-!').toBe('');
        expectSubscriptions(progress$.subscriptions).toBe(['^---!', '^-!']);
      },
    ));

  it('is a whole Task', async () => {
    const task = fakeTask(of('end'), of(1, 2)).with({ timeout: 1 });
    const looped = [];
    for await (const value of task) looped.push(value);
    expect(looped).to.deep.equal([1, 2, 'end']);
    expect(await task.result()).to.equal('end');
    expect((await collect(task.events$)).map(({ type }) => type)).to.deep.equal([
      'progress',
      'progress',
      'result',
    ]);
    expect(await collect(parallelFrom([1, 2], () => task))).to.deep.equal(['end', 'end']);
    expect(await collect(fakeTask(EMPTY, range(0, Infinity)).pipe(take(2)))).to.deep.equal([0, 1]);
    expect(await failure(fakeTask(throwError(() => 'no')))).to.equal('no');
    expect(() => fakeTask('end' as any)).to.throw(TypeError, 'result$ must be an Observable');
  });
});

describe('In a test', () => {
  it('a task can be stubbed and restored', async () => {
    const { tasks } = open();
    const stub = sinon.stub(tasks, 'add').returns(fakeTask(of(0)));
    expect(await tasks.add(1, 2).result()).to.equal(0);
    stub.restore();
    expect([await tasks.add(1, 2).result(), 'then' in tasks]).to.deep.equal([3, false]);
  });

  it('a task works inside a deep Proxy', async () => {
    const deep = (value: any): any =>
      typeof value === 'object' && value
        ? new Proxy(value, { get: (...all) => deep(Reflect.get(...all)) })
        : value;
    const task = deep(open().tasks.add(1, 2));
    const ways = [task, task.result$, task.with({}), parallelFrom([1], () => task)];
    expect(await Promise.all(ways.map(collect))).to.deep.equal([[3], [3], [3], [3]]);
    for await (const value of task) expect(value).to.equal(3);
  });

  for (const [name, install] of Object.entries({
    "Sinon's": `require('sinon').useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'hrtime', 'performance'] })`,
    "Node's": `require('node:test').mock.timers.enable()`,
  })) {
    it(`results arrive under ${name} fake timers, installed before the import`, async () => {
      const code = `${install};
        const pool = require('rxthreads').createPool(${JSON.stringify(TASKS)});
        pool.tasks.count(5000).result().then(async result => (await pool.close(), console.log(result)));`;
      expect(await node(['-e', code])).to.equal('done');
    });
  }

  it('tasks on the calling thread follow a fake clock, timeouts included', async () => {
    const tasks = { wait: (ms: number) => new Promise(resolve => setTimeout(resolve, ms, ms)) };
    const actor = await actorOf({}, tasks).start();
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    afterTest(() => clock.restore());
    for (const { wait } of [open({}, tasks).tasks, actor.tasks]) {
      const seen: unknown[] = [];
      wait(60_000).subscribe((ms: number) => seen.push(ms));
      wait(9e6)
        .with({ timeout: 120_000 })
        .subscribe({ error: ({ code }: any) => seen.push(code) });
      await clock.tickAsync(59_999);
      expect(seen).to.deep.equal([]);
      await clock.tickAsync(1);
      expect(seen).to.deep.equal([60_000]);
      await clock.tickAsync(120_000);
      expect(seen).to.deep.equal([60_000, 'ERR_TASK_TIMEOUT']);
    }
    clock.restore();
  });

  it("In context: subscribers and callbacks run in their zone, and the pool's own work in none", async () => {
    const ran = await program(`
      require('zone.js/node');
      const { callback } = require('rxthreads'), seen = new Set(), scheduled = new Set();
      const zone = Zone.current.fork({ name: 'app', onScheduleTask(next, _, target, task) {
        if (task.type !== 'microTask') scheduled.add(task.source);
        return next.scheduleTask(target, task);
      } });
      const note = () => void seen.add(Zone.current.name);
      await new Promise(complete => zone.run(() => createPool(TASKS).tasks.ask(callback(note)).subscribe({ next: note, complete })));
      console.log([...seen], [...scheduled]);`);
    expect(ran).to.deep.equal({ code: 0, stdout: "[ 'app' ] []\n", stderr: '' });
  });

  it('tasks on the calling thread follow fakeAsync', async () => {
    const ran = await program(`
      require('zone.js/node');
      require('zone.js/plugins/proxy');
      require('zone.js/plugins/fake-async-test');
      const { fakeAsync, flush } = Zone[Zone.__symbol__('fakeAsyncTest')], seen = [];
      const tasks = { *count() { yield 1; return 2; }, wait: ms => new Promise(done => setTimeout(done, ms, ms)) };
      Zone.current.fork(new Zone.ProxyZoneSpec()).run(fakeAsync(() => {
        const { count, wait } = createPool(tasks, { maxThreads: 1, setup: { task: 'wait', args: [5] } }).tasks;
        for (const task of [count(), wait(60_000)]) task.subscribe(value => seen.push(value));
        flush(100);
        console.log(seen);
      }));`);
    expect(ran).to.deep.equal({ code: 0, stdout: '[ 1, 2, 60000 ]\n', stderr: '' });
  });

  it('an inline task names the compiler whose helper it lacks', async () => {
    const pool = open();
    expect((await failure(pool.run(eval('() => __awaiter()')))).message).to.contain(
      'TypeScript has compiled it',
    );
    expect((await failure(pool.run(eval('() => _async_to_generator()')))).message).to.contain('SWC');
    expect((await failure(pool.run(eval('() => outer')))).message).to.contain('outer variables');
  });
});
