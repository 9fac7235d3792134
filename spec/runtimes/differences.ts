import { expect } from 'chai';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { firstValueFrom } from 'rxjs';
import { fromWorker, transfer } from 'rxthreads';
import { Mutex } from 'rxthreads/sync';
import {
  actorOf,
  afterTest,
  exec,
  expectCode,
  fixture,
  folder,
  Gate,
  open,
  ROOT,
  sink,
  TASKS,
  tick,
  until,
} from '../support';
import { processes, uniqueDuration } from '../support/processes';

const script = (code: string, name = 'script.cjs') => join(folder({ [name]: code }), name);

async function expectStill(produced: Int32Array) {
  await until(async () => {
    const before = Atomics.load(produced, 0);
    await tick(300);
    return before === Atomics.load(produced, 0);
  });
}

/** Where Bun or Deno, left alone, would differ from Node. */
export function differences(runtime: 'bun' | 'deno') {
  const LOOP = 'for (;;) Atomics.add(cell, 0, 1);';
  const stops = (title: string, start: (cell: Int32Array) => any) =>
    it(`really stops the busy loop of ${title}`, async () => {
      const cell = new Int32Array(new SharedArrayBuffer(4));
      const subscription = (await start(cell)).subscribe();
      await until(() => Atomics.load(cell, 0) > 0);
      subscription.unsubscribe();
      await expectStill(cell);
    });
  const spin = new Function('cell', LOOP);
  stops('a pool', cell => open().run(spin, cell));
  stops("the user's own thread", cell => open({}, () => new Worker(fixture('exposed.cjs'))).run(spin, cell));
  stops('an actor', cell =>
    actorOf()
      .start()
      .then((actor: any) => actor.run(spin, cell).with({ grace: 1 })),
  );
  stops('a script', cell =>
    fromWorker(script(`const cell = require('node:worker_threads').workerData; ${LOOP}`), {
      workerData: cell,
    }),
  );

  const COMMANDS = fixture('stopping/command-tasks.cjs');
  const isRunning = (duration: string) =>
    processes().some(({ command }) => new RegExp(`^\\S*sleep ${duration}$`).test(command));
  async function cancelOnceRunning(task: (duration: string) => any) {
    const duration = uniqueDuration();
    afterTest(() => {
      for (const { pid, command } of processes())
        if (command.includes(duration)) process.kill(pid, 'SIGKILL');
    });
    const subscription = task(duration).subscribe();
    await until(() => isRunning(duration));
    subscription.unsubscribe();
    return duration;
  }

  if (process.platform === 'linux')
    for (const task of ['run', 'startAndSpin', 'runSync'])
      it(`kills the children of a terminated thread: ${task}`, async () => {
        const path = join(folder(), 'out');
        const duration = await cancelOnceRunning(duration => open({}, COMMANDS).tasks[task](duration, path));
        await until(() => !isRunning(duration));
      });

  it('replaces the thread of a cancelled task that leaves a child running', async () => {
    const pool = open({ grace: Infinity, spareThreads: 0 }, COMMANDS);
    const duration = await cancelOnceRunning(duration => pool.tasks.startAndYield(duration));
    await pool.tasks.add(1, 2).result();
    expect(pool.started()).to.equal(2);
    if (process.platform === 'linux') await until(() => !isRunning(duration));
  });

  for (const listens of [false, true])
    it(`runs teardown at the program's end ${listens ? 'not if' : 'unless'} it listens for beforeExit`, async () => {
      const path = join(folder(), 'out');
      const program = script(`
        ${listens ? "process.on('beforeExit', () => {});" : ''}
        const teardown = { task: 'write', args: [${JSON.stringify(path)}, 'done'] };
        const { createPool } = require(${JSON.stringify(ROOT)} + '/dist/index.js');
        createPool(${JSON.stringify(COMMANDS)}, { teardown }).tasks.add(1, 2).result().then(sum => console.log(sum));`);
      const flags = runtime === 'deno' ? ['run', '--allow-all', '--no-remote'] : ['--no-install'];
      const { code, stdout, stderr } = await exec(process.execPath, [...flags, program]);
      expect([code, stdout, existsSync(path)], stderr).to.deep.equal([0, '3\n', !listens]);
    });

  it('closes a pool in order', async () => {
    const [pool, running] = [open(), new Gate()];
    const result = pool.tasks.hold(running.id, 'done').result();
    await running.reached();
    const closed = pool.close();
    running.open();
    await closed;
    expect(await result).to.equal('done');
  });

  it("sends a thread's logs to worker.stdout", async () => {
    const stdout = sink();
    await open({ worker: { stdout } })
      .run(() => console.log('line'))
      .result();
    await until(() => stdout.text === 'line\n');
  });

  it('fails a script that throws, of either kind', async () => {
    for (const path of [script('nothing()'), script('await 1; nothing()', 'script.mjs')]) {
      const error = await expectCode(fromWorker(path), 'ERR_TASK_CRASHED');
      expect(error.cause.message).to.contain('nothing');
    }
    await expectCode(fromWorker(script('process.exit(4)')), 'ERR_TASK_EXITED');
    await expectCode(fromWorker('missing.js'), 'ERR_TASK_LOAD_FAILED');
  });

  it('copies a small Buffer, and moves a large one', async () => {
    const { echo } = open({ autoTransfer: true }).tasks;
    const [small, marked, large] = [Buffer.from('hi'), Buffer.from('ho'), Buffer.alloc(100_000)];
    const echoed = await echo([small, transfer(marked), large]).result();
    expect(echoed.map(({ length }) => length)).to.deep.equal([2, 2, 100_000]);
    expect([`${small}`, `${marked}`, large.length]).to.deep.equal(['hi', 'ho', 0]);
  });

  it('refuses to send a process what it could only copy', async () => {
    const { echo } = open({ isolation: 'process' }).tasks;
    const shared = new SharedArrayBuffer(4);
    for (const value of [shared, new Int32Array(shared), new Mutex(), new Blob(['a'])])
      await expectCode(echo({ value }), 'ERR_TASK_NOT_CLONEABLE');
  });

  it('refuses --permission by name', () => {
    const worker = { execArgv: ['--permission'] };
    expect(() => open({ isolation: 'process', worker })).to.throw(
      TypeError,
      '--permission in worker.execArgv',
    );
  });

  const worker = { resourceLimits: { maxOldGenerationSizeMb: 32 } };
  for (const isolation of ['thread', 'process'] as const) {
    if (runtime === 'deno' && isolation === 'process')
      it(`keeps resourceLimits in a ${isolation}`, () =>
        expectCode(
          open({ isolation, worker }).run(
            () => Array.from({ length: 2000 }, () => new Array(1e4).fill(0.5)).length,
          ),
          'ERR_TASK_OUT_OF_MEMORY',
        ));
    else
      it(`refuses resourceLimits for a ${isolation} by name`, () => {
        expect(() => open({ isolation, worker })).to.throw(TypeError, 'worker.resourceLimits');
        expect(() => actorOf({ isolation, worker })).to.throw(TypeError, 'worker.resourceLimits');
        expect(() => fromWorker(TASKS, worker)).to.throw(TypeError, /^resourceLimits/);
      });
  }

  if (runtime === 'deno')
    it('refuses stdout by name for a script with no file', () =>
      expect(() => fromWorker('', { eval: true, stdout: sink() })).to.throw(TypeError, /^stdout/));

  if (runtime === 'deno')
    it('leaves the lock of a terminated script held, as it may still be running', async () => {
      const mutex = new Mutex();
      const path = script(`
        const { parentPort, workerData } = require('node:worker_threads');
        require('rxthreads/sync').Mutex.from(workerData).lock();
        parentPort.on('message', () => {}).postMessage(1);`);
      await firstValueFrom(fromWorker(path, { workerData: mutex.buffer }));
      await tick(300);
      expect(mutex.tryLock()).to.equal(false);
    });
}
