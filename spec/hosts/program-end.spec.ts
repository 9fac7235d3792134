import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fixture, folder, program, ROOT } from '../support';
import { slow } from '../support/slow';

const PRELUDE = `
  const { callback, spawn, supervise } = require('rxthreads'), FILE = ${JSON.stringify(fixture('ending.cjs'))};
  const block = ms => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const FLUSH = { maxThreads: 1, teardown: { task: 'flush' } }, STORE = { class: 'Store' };`;

const run = (code: string, flags?: string[]) => program(PRELUDE + code, flags);

async function expectLines(code: string, lines: string[], flags?: string[]) {
  const stdout = lines.map(line => `${line}\n`).join('');
  expect(await run(code, flags)).to.deep.equal({ code: 0, stdout, stderr: '' });
}

async function expectPrintedOnce(code: string, text: string) {
  const { code: exitCode, stderr } = await run(code);
  expect(exitCode, stderr).to.equal(0);
  expect(stderr).to.include(text);
  expect(stderr.match(/^rxthreads: /gm), stderr).to.have.length(1);
}

/** Each gives the source of an expression for something that has `tasks`. */
const OWNERS: Record<string, (args: string) => string> = {
  'a pool': args => `createPool(${args})`,
  'an actor': args => `(await spawn(${args}).start())`,
  'a supervised actor': args => `supervise(spawn(${args}))`,
};

const HOSTS: Record<string, (options: string) => string> = {
  'a thread': options => `FILE, { ${options} }`,
  'a process': options => `FILE, { isolation: 'process', ${options} }`,
  'the calling thread': options => `require(FILE), { ${options} }`,
};

describe("A program's end", () => {
  for (const [owner, make] of Object.entries(OWNERS)) {
    for (const [host, args] of Object.entries(HOSTS)) {
      it(`runs the teardown of ${owner} on ${host} once, and keeps the exit code`, async () => {
        const ended = await run(`
          await ${make(args(`teardown: { task: 'flush' }`))}.tasks.add('a').result();
          process.exitCode = 7;`);
        expect(ended).to.deep.equal({ code: 7, stdout: 'flushed a\n', stderr: '' });
      });
    }

    it(`prints the error of the teardown of ${owner}`, () =>
      expectPrintedOnce(
        `await ${make(`FILE, { teardown: { task: 'refuse' } }`)}.tasks.add(1).result();`,
        'disk full',
      ));

    it(`gives the teardown of ${owner} its stopTimeout`, () =>
      expectPrintedOnce(
        `await ${make(`require(FILE), { teardown: { task: 'hang' }, stopTimeout: 200 }`)}.tasks.add(1).result();`,
        'teardown ran for more than 200 ms',
      ));

    it(`leaves ${owner} and its state to the program's listeners, whenever they were added`, () =>
      expectLines(
        `process.once('beforeExit', () => tasks.add('early').subscribe());
        const { tasks } = ${make(`FILE, { teardown: { task: 'flush' } }`)};
        await tasks.add('a').result();
        let round = 0;
        process.on('beforeExit', () => {
          if (++round === 2) require('node:crypto').pbkdf2('a', 'b', 1e5, 8, 'sha1', () => tasks.add('late').subscribe());
        });`,
        ['flushed a,early,late'],
      ));

    it(`ends although an unreferenced timer keeps using ${owner}`, async () => {
      const { code, stderr } = await run(`
        const { tasks } = ${make(`FILE, { teardown: { task: 'flush' } }`)};
        await tasks.add('a').result();
        // Each beat waits for the last, or a slow machine would never be left with nothing to do.
        const beat = () => setTimeout(() => tasks.add('beat').result().then(beat), 3).unref();
        beat();`);
      expect({ code, stderr }).to.deep.equal({ code: 0, stderr: '' });
    });
  }

  slow.it('gives a teardown 30 s where there is no stopTimeout', function () {
    this.timeout(120_000);
    return expectPrintedOnce(
      `await createPool(FILE, { teardown: { task: 'hang' } }).tasks.add(1).result();`,
      'teardown ran for more than 30000 ms',
    );
  });

  it('lets pending writes finish', async () => {
    const file = join(folder(), 'log');
    await expectLines(`await createPool(FILE).tasks.log(${JSON.stringify(file)}, 500).result();`, []);
    expect(readFileSync(file, 'utf8').trim().split('\n')).to.have.length(500);
  });

  it('stops pools before actors, and actors newest first, so that each can call what it was given', () =>
    expectLines(
      `const parent = await spawn(FILE, STORE).start();
      const child = await spawn(FILE, { ...STORE, args: [parent] }).start();
      await createPool(FILE, { setup: { task: 'keep', args: [child] }, teardown: { task: 'tell' } }).ready();`,
      ['disposed from teardown', 'disposed from disposer'],
    ));

  it('stops the thread that a teardown made a pool start again', () =>
    expectLines(
      `const pool = createPool(FILE, FLUSH);
      await pool.tasks.add('a').result();
      const setup = { task: 'keep', args: [callback(row => pool.tasks.add(row).result())] };
      await spawn(FILE, { setup, teardown: { task: 'passOn' } }).start();`,
      ['flushed a', 'flushed last'],
    ));

  it('does not replace the threads of minThreads, and tears down those that were still loading', () =>
    expectLines(`createPool(FILE, { ...FLUSH, minThreads: 2, maxThreads: 2 });`, ['flushed ', 'flushed ']));

  it("does not end an actor's Observable, which could start another", () =>
    expectLines(
      `spawn(FILE, STORE).pipe(require('rxjs').repeat()).subscribe(() => console.log('started'));`,
      ['started', 'disposed '],
    ));

  it('gives up on a cancelled call that spins in an actor with nothing to tear down', () =>
    expectLines(
      `const actor = await spawn(FILE).start();
      await require('rxjs').firstValueFrom(actor.tasks.spin());`,
      [],
    ));

  it('stops a pool inside a plain Worker that ends by itself', async () => {
    const inner = `const { createPool } = require(${JSON.stringify(ROOT)}), { workerData } = require('node:worker_threads');
      createPool(workerData, { teardown: { task: 'flush' } }).tasks.add('a').subscribe();`;
    await expectLines(
      `new (require('node:worker_threads').Worker)(${JSON.stringify(inner)}, { eval: true, workerData: FILE });`,
      ['flushed a'],
    );
  });

  it('runs nothing at process.exit()', () =>
    expectLines(`await createPool(FILE, FLUSH).tasks.add('a').result(); process.exit();`, []));

  describe('and beforeExit', () => {
    const WORK = {
      'no work': '',
      'an immediate': 'setImmediate(() => {})',
      'a timer': 'setTimeout(() => {})',
      'a file': `require('node:fs').stat('.', () => {})`,
      'a hash that is done at once': `require('node:crypto').pbkdf2('a', 'b', 1, 8, 'sha1', () => {}); block(50)`,
      'a promise of a file': `require('node:fs').promises.stat('.'); block(50)`,
      'a child': `require('node:child_process').spawn(process.execPath, ['-v'], { stdio: 'ignore' })`,
    };
    for (const [name, work] of Object.entries(WORK)) {
      it(`gives a listener that makes ${name} the rounds that it has without a pool`, () =>
        expectLines(
          `await createPool(FILE, FLUSH).tasks.add('a').result();
          let round = 0;
          process.on('beforeExit', async () => {
            console.log(++round);
            await null;
            if (round < 3) { ${work} }
          });`,
          [...(work ? ['1', '2', '3'] : ['1']), 'flushed a'],
        ));
    }

    it('ends although each round lets an unreferenced timer make work', () =>
      expectLines(
        `await createPool(FILE).ready();
        setInterval(() => setImmediate(() => {}), 1).unref();
        process.on('beforeExit', () => block(3));`,
        [],
      ));

    it('stops nothing when the program emits the event itself', () =>
      expectLines(
        `const { tasks } = await spawn(FILE, STORE).start();
        process.emit('beforeExit', 0);
        process.emit('beforeExit', 0);
        await tasks.add('a').result();`,
        ['disposed a'],
      ));

    it('has one listener while there are threads, even for two copies of the package', () =>
      expectLines(
        `const count = () => console.log(process.listenerCount('beforeExit'));
        for (const path of Object.keys(require.cache)) delete require.cache[path];
        const copy = require('rxthreads');
        const pools = [createPool(FILE), createPool(FILE), copy.createPool(FILE)];
        console.log(copy.createPool === createPool);
        count();
        await Promise.all(pools.map(pool => pool.ready()));
        count();
        await Promise.all(pools.map(pool => pool.close()));
        count();
        await createPool(FILE, FLUSH).ready();
        await copy.createPool(FILE, FLUSH).ready();`,
        ['false', '0', '1', '0', 'flushed ', 'flushed '],
      ));

    it('holds on to no pool that was closed', () =>
      expectLines(
        `await createPool(FILE).ready();
        const useAndClose = async () => {
          const tasks = { one: () => 1 };
          const pool = createPool(tasks);
          await pool.tasks.one().result();
          await pool.close();
          return new WeakRef(tasks);
        };
        const held = await useAndClose();
        while (held.deref()) await new Promise(resolve => setTimeout(() => resolve(gc()), 10));`,
        [],
        ['--expose-gc'],
      ));
  });
});

describe('An error outside any task', () => {
  const FAIL = `tasks.log('/no/such/folder/log', 1).result()`;
  const CRASH = `() => new Promise(() => setTimeout(() => { throw new Error('late'); }))`;
  const AFTER_RETURN = `() => void setTimeout(() => { throw new Error('late'); }, 20)`;

  for (const [owner, make] of Object.entries(OWNERS)) {
    for (const host of ['a thread', 'a process']) {
      it(`is printed for ${owner} on ${host} as the program ends`, () =>
        expectPrintedOnce(`await ${make(HOSTS[host](''))}.${FAIL};`, 'ENOENT'));
    }

    it(`is printed for ${owner} while the program runs`, () =>
      expectPrintedOnce(
        `const { error } = console, waiting = setInterval(() => {}, 1000);
        console.error = (...printed) => {
          error(...printed);
          clearInterval(waiting);
        };
        await ${make('FILE')}.run(${AFTER_RETURN}).result();`,
        'late',
      ));

    it(`is not printed for ${owner} if a task failed with it`, () =>
      expectLines(`await ${make('FILE')}.run(${CRASH}).result().catch(({ code }) => console.log(code));`, [
        'ERR_TASK_CRASHED',
      ]));
  }

  it('goes to a subscriber of events$ instead', () =>
    expectLines(
      `const pool = createPool(FILE);
      pool.events$.subscribe(({ error }) => error && console.log(error.code));
      await pool.${FAIL};`,
      ['ENOENT'],
    ));

  it("goes to an actor's subscriber instead", () =>
    expectLines(
      `const waiting = setInterval(() => {}, 1000);
      spawn(FILE).subscribe({
        next: actor => actor.run(${AFTER_RETURN}).subscribe(),
        error({ cause }) {
          console.log(cause.message);
          clearInterval(waiting);
        },
      });`,
      ['late'],
    ));
});
