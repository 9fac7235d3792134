import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import { firstValueFrom, mergeMap, of, retry } from 'rxjs';
import { attach, callback, parallelFrom, parallelMap, transfer } from 'rxthreads';
import { expose, ref } from 'rxthreads/worker';
import { Transfer } from 'threads/worker';
import { classes, Store } from '../fixtures/portable.cjs';
import { actorOf, collect, failure, fixture, Gate, moduleOf, open, ROOT, TASKS } from '../support';

const [Point] = classes;
const [CLOSED, THREADS] = ['ERR_POOL_CLOSED', fixture('threads-js/module.cjs')];
const factory = () => new Worker(fixture('exposed.cjs'));
const codeOf = async (task: any) => (await failure(task)).code;

/** How a running task and a waiting one end, when their pool is closed so. */
async function closing(options: object, release = true) {
  const [pool, gate] = [open(), new Gate()];
  const ends = [0, 1].map(() =>
    pool.tasks
      .hold(gate.id, 'ran')
      .result()
      .catch(({ code }: any) => code),
  );
  await gate.reached();
  void pool.close(options);
  if (release) gate.open();
  return Promise.all(ends);
}

async function changesThread(pool: any, between?: () => unknown) {
  const before = await pool.tasks.who().result();
  await between?.();
  return before !== (await pool.tasks.who().result());
}

/** How many bytes of a buffer the caller still has, once this task has run. */
async function leftOf(task: (buffer: ArrayBuffer) => any) {
  const buffer = new ArrayBuffer(8);
  await task(buffer).result();
  return buffer.byteLength;
}

async function tearsDown() {
  const gate = new Gate();
  const pool = open({ teardown: { task: 'mark', args: [gate.id] }, stopTimeout: 20_000 });
  await pool.ready();
  await pool.close();
  return gate.arrivals;
}

async function overlaps() {
  const { ask, echo } = (await actorOf().start()).tasks;
  return ask(callback(() => echo(true).result())).result();
}

async function stops(options?: object) {
  const actor = await actorOf().start();
  await actor.close(options);
  return codeOf(actor.tasks.add(1, 2));
}

/** Each row's first cell, its rxthreads side, and what that gives. */
const ROWS: [string, () => Promise<unknown>, unknown][] = [
  [
    '`new Piscina({ filename })`, `run(value)`',
    async () => open({}, moduleOf('export default n => n + 1')).run('default', 1).result(),
    2,
  ],
  ['`run(value, { name })`', async () => open().run('echo', 1).result(), 1],
  [
    '`run(value, { filename, name })`',
    async () => {
      const pool = open({}, null);
      pool.register('echo', { file: TASKS, export: 'echo' });
      return pool.run('echo', 1).result();
    },
    1,
  ],
  [
    '`signal`',
    async () =>
      codeOf(
        open()
          .tasks.spin()
          .with({ signal: AbortSignal.timeout(1) }),
      ),
    'ERR_TASK_ABORTED',
  ],
  [
    '`transferList`, `Piscina.move(view)`',
    async () => {
      const [listed, bare] = [0, 1].map(() => new Uint8Array(8).subarray(2));
      await open()
        .tasks.echo([transfer(listed, [listed.buffer]), transfer(bare)])
        .result();
      return [listed.length, bare.length];
    },
    [0, 6],
  ],
  [
    '`minThreads`, `maxThreads`, `idleTimeout`, `maxQueue`',
    async () => {
      const { spin } = open({ minThreads: 1, idleTimeout: 5, maxQueue: 0 }).tasks;
      spin().subscribe({ error() {} });
      return codeOf(spin());
    },
    'ERR_POOL_QUEUE_FULL',
  ],
  [
    '`workerData`, `env`, `argv`, `execArgv`, `resourceLimits`',
    async () =>
      open({ worker: { workerData: 1, env: { A: 'a' }, argv: ['b'], execArgv: [], resourceLimits: {} } })
        .run(eval(`() => [require('node:worker_threads').workerData, process.env.A, process.argv[2]]`))
        .result(),
    [1, 'a', 'b'],
  ],
  ["`'message'` event", async () => collect(open().tasks.report([1], 2)), [1, 2]],
  [
    '`queueSize`, `completed`',
    async () => {
      const pool = open();
      await failure(pool.tasks.throwValue(1));
      const { queued, completed, failed } = pool.stats().tasks;
      return [queued, completed, failed];
    },
    [0, 0, 1],
  ],
  [
    '`histogram`, `utilization`',
    async () => Object.keys(open().stats()).slice(2),
    ['waitTime', 'runTime', 'utilization'],
  ],
  ['`concurrentTasksPerWorker`', async () => overlaps(), true],
  [
    "`'drain'`, `needsDrain`",
    async () => {
      const { echo } = open({ maxQueue: 0 }).tasks;
      return collect(parallelFrom([1, 2, 3], n => echo(n)));
    },
    [1, 2, 3],
  ],
  ['`close()`, `closeTimeout`', async () => closing({ timeout: 1 }, false), [CLOSED, CLOSED]],
  ['`close({ force: true })`', async () => closing({ dropQueued: true }), ['ran', CLOSED]],
  ['`destroy()`', async () => closing({ force: true }), [CLOSED, CLOSED]],
  [
    "`runtime: 'child_process'`",
    async () =>
      (await open({ isolation: 'process' })
        .run(() => process.pid)
        .result()) !== process.pid,
    true,
  ],
  ['`isolateWorkers`', async () => changesThread(open({ maxTasksPerThread: 1 })), true],
  ['`maxMemoryLimitBeforeRecycle`', async () => changesThread(open({ maxHeapMbPerThread: 1 })), true],
  [
    '`recycleWorkers()`',
    async () => {
      const pool = open();
      return changesThread(pool, () => pool.recycle());
    },
    true,
  ],
  ['`teardown`, `terminateTimeout`', async () => tearsDown(), 1],
  ['`workerId`', async () => open().tasks.index().result(), 0],
  [
    '`new Worker(path, { numWorkers })`, `worker.add(1, 2)`',
    async () => open({ isolation: 'process' }).tasks.add(1, 2).result(),
    3,
  ],
  [
    '`enableWorkerThreads: true`',
    async () =>
      open()
        .run(() => process.pid)
        .result(),
    process.pid,
  ],
  [
    '`setup` and `teardown` exports, `setupArgs`',
    async () => [
      await open({ setup: { task: 'echo', args: ['a'] } })
        .tasks.state()
        .result(),
      await tearsDown(),
    ],
    ['a', 1],
  ],
  [
    '`computeWorkerKey`',
    async () => {
      const { index } = open({ maxThreads: 2 }).tasks;
      const threads = await Promise.all(['a', 'b', 'b', 'a'].map(key => index().with({ key }).result()));
      // Either thread may be the first to load.
      return threads.map(thread => thread === threads[0]);
    },
    [true, false, false, true],
  ],
  [
    '`maxRetries`',
    async () => {
      const pool = open();
      await failure(pool.tasks.exit(1).result$.pipe(retry(1)));
      await failure(pool.tasks.throwValue(1).result$.pipe(retry(1)));
      return pool.stats().tasks.failed;
    },
    4,
  ],
  ['`JEST_WORKER_ID`, from 1', async () => open({ isolation: 'process' }).tasks.index().result(), 0],
  [
    '`start()`, `end()`',
    async () => {
      const pool = open({ minThreads: 2, maxThreads: 2 });
      await pool.ready();
      await pool.close();
      return pool.seen.map(({ type }) => type);
    },
    ['threadStart', 'threadStart', 'threadExit', 'threadExit'],
  ],
  [
    '`workerpool.pool(script)`, `workerpool.worker({ add })`',
    async () => Promise.all([open(), open({}, factory)].map(pool => pool.tasks.add(1, 2).result())),
    [3, 3],
  ],
  [
    '`exec(nameOrFn, [a, b])`, `proxy()`',
    async () =>
      open()
        .run((a, b) => a * b, 2, 3)
        .result(),
    6,
  ],
  [
    '`workerEmit(value)` and `on`',
    async () => (await collect<any>(open().tasks.generate([1], 2).events$)).map(({ type }) => type),
    ['progress', 'result'],
  ],
  [
    '`promise.cancel()`',
    async () => {
      const pool = open();
      return changesThread(pool, () => firstValueFrom(pool.tasks.reportThenSpin(1)));
    },
    true,
  ],
  ['`promise.timeout(ms)`', async () => codeOf(open().tasks.spin().with({ timeout: 1 })), 'ERR_TASK_TIMEOUT'],
  [
    '`addAbortListener`, `abortListenerTimeout`',
    async () => {
      const [ends, stays] = [open({ grace: 60_000 }), open({ grace: 20 })];
      return Promise.all([
        changesThread(ends, () => firstValueFrom(ends.tasks.produce(Infinity))),
        changesThread(stays, () => firstValueFrom(stays.tasks.reportThenWait(1))),
      ]);
    },
    [false, true],
  ],
  [
    '`transfer` option, `new Transfer(value, list)`',
    async () => leftOf(buffer => open().tasks.echo(transfer(buffer))),
    0,
  ],
  [
    '`minWorkers`, `maxWorkers`, `maxQueueSize`',
    async () => open({ minThreads: 1 }).options.maxQueue,
    Infinity,
  ],
  [
    "`workerType: 'process'`, `forkOpts`, `forkArgs`, `workerThreadOpts`",
    async () =>
      open({ isolation: 'process', worker: { argv: ['a'] } })
        .run(() => process.argv[2])
        .result(),
    'a',
  ],
  ['`onTerminate`, `workerTerminateTimeout`', async () => tearsDown(), 1],
  [
    '`terminate()`',
    async () => Promise.all([closing({ dropQueued: true }), closing({})]),
    [
      ['ran', CLOSED],
      ['ran', 'ran'],
    ],
  ],
  [
    '`terminate(true)`, `terminate(false, ms)`',
    async () => closing({ dropQueued: true, timeout: 1 }, false),
    [CLOSED, CLOSED],
  ],
  [
    '`expose`, `Transfer`, `registerSerializer`',
    async () => leftOf(buffer => open({}, THREADS).tasks.moveBack(Transfer(buffer))),
    0,
  ],
  [
    '`await spawn(new Worker(path))`, `await thread.add(1, 2)`',
    async () => (await actorOf({}, THREADS).start()).tasks.add(1, 2).result(),
    3,
  ],
  [
    '`await thread(2)`',
    async () => (await actorOf({}, fixture('threads-js/function.mjs')).start()).tasks.default(2).result(),
    4,
  ],
  ['`Thread.terminate(thread)`', async () => stops({ force: true }), 'ERR_ACTOR_STOPPED'],
  [
    '`Pool(factory, { size, maxQueuedJobs })`, `pool.queue(thread => thread.add(1, 2))`',
    async () => open({ maxThreads: 2, maxQueue: 1 }, THREADS).tasks.add(1, 2).result(),
    3,
  ],
  [
    "A queued task's `cancel()`",
    async () => {
      const pool = open();
      pool.tasks.spin().subscribe().unsubscribe();
      return pool.stats().tasks.cancelled;
    },
    1,
  ],
  [
    '`pool.events()`',
    async () => {
      const pool = open();
      await pool.tasks.add(1, 2).result();
      return pool.seen.map(({ type }) => type);
    },
    ['threadStart', 'taskStart', 'taskEnd'],
  ],
  [
    '`pool.terminate()`, `pool.terminate(true)`',
    async () => Promise.all([closing({}), closing({ force: true })]),
    [
      ['ran', 'ran'],
      [CLOSED, CLOSED],
    ],
  ],
  [
    '`Comlink.expose(object)`, `Comlink.wrap<T>(worker)`',
    async () => (await actorOf({}, factory).start()).tasks.add(1, 2).result(),
    3,
  ],
  [
    '`await new RemoteClass(a)`',
    async () =>
      (await actorOf({ class: 'Store', args: [[['a', 1]]] }, factory).start()).tasks.get('a').result(),
    1,
  ],
  ['`await remote.method()`, with calls that overlap', async () => overlaps(), true],
  [
    '`Comlink.proxy(fn)`',
    async () =>
      open()
        .tasks.ask(
          callback(n => n + 1),
          1,
        )
        .result(),
    2,
  ],
  [
    'Returning `Comlink.proxy(object)`',
    async () => {
      const actor = await actorOf({}, { open: () => ref(new Store([['a', 1]])) }).start();
      return (await actor.tasks.open().result()).tasks.get('a').result();
    },
    1,
  ],
  [
    '`Comlink.expose(object, port)`, `Comlink.wrap<T>(port)`',
    async () => {
      const { port1, port2 } = new MessageChannel();
      expose({ add: (a: number, b: number) => a + b }, port1);
      try {
        return await (await attach(port2).start()).tasks.add(1, 2).result();
      } finally {
        port1.close();
      }
    },
    3,
  ],
  [
    '`remote[Comlink.createEndpoint]()`, for another worker',
    async () =>
      open()
        .run((actor: any) => actor.tasks.add(1, 2).result(), await actorOf().start())
        .result(),
    3,
  ],
  [
    '`Comlink.transfer(value, list)`',
    async () => leftOf(buffer => open().tasks.echo(transfer({ buffer }, [buffer]))),
    0,
  ],
  [
    '`transferHandlers`, for a class',
    async () => (await open().tasks.echo(new Point(1, 2)).result()).sum(),
    3,
  ],
  ['`remote[Comlink.releaseProxy]()`', async () => stops(), 'ERR_ACTOR_STOPPED'],
  [
    '`@ObservableWorker()`, `runWorker(Class)`',
    async () =>
      open({}, new Store([['a', 1]]))
        .tasks.get('a')
        .result(),
    1,
  ],
  [
    '`work(input$)`, `fromWorker(factory, input$)`',
    async () => collect(of(1, 2).pipe(open({}, factory).tasks.relay)),
    [1, 2],
  ],
  [
    '`workUnit(input)`, `fromWorkerPool(factory, inputs, { workerCount })`',
    async () => {
      const { echo } = open({}, factory).tasks;
      return collect(of(1, 2).pipe(mergeMap(n => echo(n))));
    },
    [1, 2],
  ],
  [
    '`flattenOperator`',
    async () => {
      const { report } = open().tasks;
      return collect(of(1, 2).pipe(parallelMap(n => report([0], n))));
    },
    [1, 2],
  ],
  [
    '`selectTransferables`',
    async () => {
      const { gather } = open({ autoTransfer: true }).tasks;
      return [
        await leftOf(buffer => gather(of(transfer(buffer)))),
        await leftOf(buffer => gather(of(buffer))),
      ];
    },
    [0, 8],
  ],
  ["The worker's index", async () => open().tasks.index().result(), 0],
];

describe('Moving over', () => {
  it('has no row that is not run here', () => {
    const page = readFileSync(join(ROOT, 'docs/migrating.md'), 'utf8');
    const libraries = page.slice(page.indexOf('## From '));
    const cells = [...libraries.matchAll(/^\|([^|]+)\|(?! rxthreads | ---)/gm)].map(([, cell]) =>
      cell.trim(),
    );
    expect(cells).to.deep.equal(ROWS.map(([cell]) => cell));
  });

  it('is right that threadIndex can exceed maxThreads', async () => {
    const pool = open({ maxThreads: 1, spareThreads: 2 });
    await firstValueFrom(pool.tasks.reportThenSpin(1));
    await pool.tasks.add(1, 2).result();
    const indexes = await collect<number>(pool.broadcast('index'));
    expect(Math.max(...indexes)).to.be.above(1);
  });

  for (const [cell, run, expected] of ROWS)
    it(`from ${cell}`, async () => expect(await run()).to.deep.equal(expected));
});
