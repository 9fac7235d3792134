import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import ts from 'typescript';
import { Histogram } from '../../lib/pool/job/histogram';
import {
  actorOf,
  afterTest,
  tick,
  expectCode,
  failure,
  folder,
  Gate,
  node,
  open,
  program,
  until,
} from '../support';
import { slow } from '../support/slow';

describe('stats()', () => {
  it('counts threads and tasks, with timeouts and aborts as failed', async () => {
    const [pool, gate] = [open(), new Gate()];
    const { add, hold, spin, throwValue } = pool.tasks;
    expect(pool.stats()).to.deep.include({ utilization: 0, runTime: { mean: 0, p50: 0, p99: 0, max: 0 } });
    const results = [hold(gate.id).result(), add(1, 2).result()];
    add(1, 2).subscribe().unsubscribe();
    await gate.reached();
    expect(pool.stats().threads).to.deep.equal({ starting: 0, idle: 0, busy: 1, stopping: 0, spare: 0 });
    expect(pool.stats().tasks).to.deep.equal({
      queued: 1,
      running: 1,
      completed: 0,
      failed: 0,
      cancelled: 1,
    });
    gate.open();
    await Promise.all([
      ...results,
      ...[throwValue(1), spin().with({ timeout: 1 }), add().with({ signal: AbortSignal.abort() })].map(
        failure,
      ),
    ]);
    expect(pool.stats().tasks).to.deep.equal({
      queued: 0,
      running: 0,
      completed: 2,
      failed: 3,
      cancelled: 1,
    });
  });

  it('times waits and runs apart', async () => {
    const pool = open();
    await Promise.all([
      pool.tasks.busy(50).result(),
      pool.tasks.busy(0).result(),
      pool.tasks.busy(0).result(),
    ]);
    const { runTime, waitTime, utilization } = pool.stats();
    expect(runTime.max).to.be.at.least(50).and.above(runTime.mean).and.at.least(runTime.p99);
    expect(runTime.p50).to.be.below(runTime.max);
    expect(waitTime.max).to.be.at.least(50);
    expect(utilization).to.be.above(0).and.at.most(1);
  });

  it('has percentiles within 4%, from microseconds to an hour', () => {
    for (const unit of [0.02, 1, 3500]) {
      const histogram = new Histogram();
      for (let n = 1; n <= 1000; n++) histogram.record(n * unit, 1);
      const { mean, p50, p99, max } = histogram.summary();
      [mean / 500.5, p50 / 500, p99 / 990, max / 1000].forEach(figure =>
        expect(figure / unit).to.be.closeTo(1, 0.04),
      );
    }
  });
});

describe('events$', () => {
  it('tells of each thread and task, in order', async () => {
    const pool = open({ spareThreads: 0 });
    await pool.tasks.add(1, 2).with({ name: 'sum' }).result();
    await failure(pool.tasks.throwValue(1));
    await firstValueFrom(pool.tasks.reportThenSpin(1));
    await pool.close();
    const [{ threadId }] = pool.seen;
    const task = (name: string, outcome: string) => [
      { type: 'taskStart', task: name, threadId, waitTime: true },
      { type: 'taskEnd', task: name, threadId, outcome, runTime: true },
    ];
    expect(
      pool.seen
        .map(event => ('runTime' in event ? { ...event, runTime: event.runTime >= 0 } : event))
        .map(event => ('waitTime' in event ? { ...event, waitTime: event.waitTime >= 0 } : event)),
    ).to.deep.equal([
      { type: 'threadStart', threadId },
      ...task('sum', 'completed'),
      ...task('throwValue', 'failed'),
      ...task('reportThenSpin', 'cancelled'),
      { type: 'threadExit', threadId, reason: 'terminated' },
    ]);
  });
});

describe('heapSnapshots()', () => {
  it('interrupts a busy thread, which goes on', async () => {
    const [pool, gate] = [open(), new Gate()];
    const result = pool.tasks.hold(gate.id, 'done').result();
    await gate.reached();
    expect(await pool.heapSnapshots(folder())).to.have.length(1);
    gate.open();
    expect(await result).to.equal('done');
  });

  slow.it('leaves the program alive, whichever threads exit as it begins', async function () {
    this.timeout(180_000);
    const { code, stdout, stderr } = await program(`
      for (let i = 0; i < 48; i++) {
        const pool = createPool('data:text/javascript,', { minThreads: 3, maxThreads: 3 });
        await pool.ready();
        const both = [pool.heapSnapshots(${JSON.stringify(folder())}), pool.close({ force: true })];
        // The moment at which the threads die is swept across the start of the snapshot.
        for (const end = performance.now() + (i % 8) / 10; performance.now() < end; );
        await Promise.all(both);
      }
      console.log('alive');`);
    expect([code, stdout, stderr]).to.deep.equal([0, 'alive\n', '']);
  });

  it('says why a snapshot could not be written', async () => {
    const [pool, directory] = [open(), folder()];
    await pool.ready();
    const paths = pool.heapSnapshots(directory);
    rmSync(directory, { recursive: true });
    expect((await failure(paths)).message).to.contain(directory);
  });

  for (const isolation of ['thread', 'process'] as const) {
    it(`writes one for each ${isolation}`, async () => {
      const pool = open({ minThreads: 2, maxThreads: 2, isolation });
      await pool.ready();
      const paths = await pool.heapSnapshots(join(folder(), 'new'));
      expect(
        paths.map(path => JSON.parse(readFileSync(path, 'utf8')).snapshot.node_count > 1000),
      ).to.deep.equal([true, true]);
    });

    it(`leaves out a ${isolation} that dies meanwhile`, async () => {
      const pool = open({ isolation, minThreads: 1 });
      await pool.ready();
      const paths = pool.heapSnapshots(folder());
      await pool.close({ force: true });
      expect((await paths).length).to.be.at.most(1);
    });
  }
});

describe('The tracing channel', () => {
  const channel = tracingChannel<any, any>('rxthreads.task');
  const listen = () => {
    const log: any[] = [];
    const names = ['start', 'end', 'error', 'asyncStart', 'asyncEnd'];
    const handlers: any = Object.fromEntries(
      names.map(name => [name, (trace: any) => log.push([name, trace])]),
    );
    channel.subscribe(handlers);
    afterTest(() => channel.unsubscribe(handlers));
    return log;
  };

  it("gives each task's own wait, as taskStart does", async () => {
    const [pool, gate, log] = [open(), new Gate(), listen()];
    const first = pool.tasks.hold(gate.id).result();
    await gate.reached();
    const before = performance.now();
    const second = pool.tasks.add(1, 2).result();
    const subscribed = performance.now();
    await tick(20);
    const least = performance.now() - subscribed;
    gate.open();
    await Promise.all([first, second]);
    const event: any = pool.seen.findLast(({ type }) => type === 'taskStart');
    for (const { waitTime } of [event, log.at(-1)[1]])
      expect(waitTime).to.be.within(least - 1, performance.now() - before + 1);
    const { tasks } = await actorOf().start();
    await tasks.add(1, 2).result();
    expect(log.at(-1)[1].waitTime).to.be.at.least(0);
  });

  it('publishes each ending once, with one message for the whole task', async () => {
    const [{ add, spin, reportThenSpin }, log] = [open().tasks, listen()];
    await firstValueFrom(add(1, 2));
    expect(log.map(([name]) => name)).to.deep.equal(['start', 'end', 'asyncStart', 'asyncEnd']);
    expect(new Set(log.map(([, trace]) => trace)).size).to.equal(1);
    expect(log.splice(0)[0][1])
      .to.include({ task: 'add', outcome: 'completed', result: 3 })
      .and.include.keys('threadId', 'runTime');
    const error = await expectCode(spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    expect(log.map(([name]) => name)).to.deep.equal(['start', 'end', 'error', 'asyncStart', 'asyncEnd']);
    expect(log.splice(0)[0][1]).to.include({ outcome: 'failed', error });
    await firstValueFrom(reportThenSpin(1));
    expect(log.map(([name, { outcome }]) => name + outcome).slice(2)).to.deep.equal([
      'asyncStartcancelled',
      'asyncEndcancelled',
    ]);
  });

  it("publishes the ending in the store that a tool bound to the task's start", async () => {
    const storage = new AsyncLocalStorage();
    let store;
    const read = () => (store = storage.getStore());
    channel.start.bindStore(storage, trace => trace.task);
    channel.asyncEnd.subscribe(read);
    afterTest(() => [
      channel.start.unbindStore(storage),
      channel.asyncEnd.unsubscribe(read),
      storage.disable(),
    ]);
    await open().tasks.add(1, 2).result();
    expect(store).to.equal('add');
  });

  it('switches on a measure for each task, and keeps none', async () => {
    const [{ add }, entries] = [open().tasks, [] as any[]];
    const observer = new PerformanceObserver(list => entries.push(...list.getEntries()));
    observer.observe({ entryTypes: ['measure'] });
    afterTest(() => observer.disconnect());
    await add(1, 2).with({ name: 'unseen' }).result();
    listen();
    await add(1, 2).result();
    await until(() => entries.length > 0);
    expect(entries.map(({ name, detail }) => [name, detail.outcome])).to.deep.equal([
      ['rxthreads:add', 'completed'],
    ]);
    expect(performance.getEntriesByName('rxthreads:add')).to.deep.equal([]);
  });
});

slow.describe("Node's own tools", () => {
  it("show a thread under the pool's name", async () => {
    const [session, titles] = [new Session(), [] as string[]];
    session.connect();
    afterTest(() => session.disconnect());
    session.on('NodeWorker.attachedToWorker', ({ params }) => titles.push(params.workerInfo.title));
    await session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
    await Promise.all([open().ready(), open({ worker: { name: 'images' } }).ready()]);
    await until(() => titles.length === 2);
    expect(titles.map(title => title.replace(/^\[.*] /, ''))).to.have.members([
      'rxthreads tasks.cjs',
      'images',
    ]);
  });

  for (const isolation of ['thread', 'process'] as const) {
    it(`write a CPU profile of a task in a ${isolation}`, async () => {
      const directory = join(folder(), 'profiles');
      const execArgv = ['--cpu-prof', `--cpu-prof-dir=${directory}`];
      // With a teardown, a worker gets as long to exit as it needs.
      const pool = open({ isolation, worker: { execArgv }, teardown: { task: 'echo' } });
      await pool.tasks.busy(100).result();
      await pool.close();
      const { nodes } = JSON.parse(readFileSync(join(directory, readdirSync(directory)[0]), 'utf8'));
      expect(nodes.map((frame: any) => frame.callFrame.functionName)).to.include('busy');
    });
  }

  it("cover a busy thread's stack in a diagnostic report", async () => {
    const { stdout } = await program(`
      const subscription = createPool(TASKS).tasks.reportThenSpin(1).subscribe(() => {
        console.log(/reportThenSpin/.test(JSON.stringify(process.report.getReport().workers[0].javascriptStack)));
        subscription.unsubscribe();
      });`);
    expect(stdout).to.equal('true\n');
  });

  const source =
    'interface Unused {\n  a: 1;\n}\n\nexport function fail(): void {\n  throw new Error("x");\n}\n';

  it("map an error's frames to TypeScript under ts-node", async () => {
    const error = await failure(open({}, join(folder({ 't.ts': source }), 't.ts')).tasks.fail());
    expect(error.stack).to.match(/t\.ts:6:9/);
  });

  it("map an error's frames to TypeScript when source maps are on", async () => {
    const { outputText } = ts.transpileModule(source, {
      fileName: 't.ts',
      compilerOptions: { module: ts.ModuleKind.CommonJS, inlineSourceMap: true },
    });
    const run = (isolation: string) =>
      `require('rxthreads').createPool('t.js', { isolation: '${isolation}' }).tasks.fail().result().catch(e => console.log(e.stack))`;
    const cwd = folder({ 't.js': outputText });
    expect(await node(['--enable-source-maps', '-e', run('thread')], cwd)).to.match(/t\.ts:6:9/);
    expect(await node(['-e', `process.setSourceMapsEnabled(true); ${run('process')}`], cwd)).to.match(
      /t\.ts:6:9/,
    );
  });
});
