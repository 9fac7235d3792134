import { expect } from 'chai';
import { exec, fixture } from '../support';
import { useAddon } from '../support/addon';

const TASKS = fixture('stopping/addon-tasks.cjs');

// A wrong step aborts its process, so each case is a program of its own.
const PRELUDE = `
  const { Worker } = require('node:worker_threads');
  const { filter, firstValueFrom } = require('rxjs');
  const { createPool, fromWorker, spawn, supervise } = require('rxthreads');
  const TASKS = ${JSON.stringify(TASKS)};
  const words = () => new Int32Array(new SharedArrayBuffer(8));
  const [gate, marks] = [words(), words()];
  const tick = () => new Promise(resolve => setTimeout(resolve, 1));
  const until = async condition => { while (!condition()) await tick(); };
  const reached = () => until(() => Atomics.load(gate, 0) > 0);
  const open = () => Atomics.store(gate, 1, 1);
  const say = (...values) => console.log(values.join(' '));
  const codeOf = task => task.result().catch(error => error.code);
  const exitOf = pool => new Promise(resolve => pool.events$.subscribe(event => event.type === 'threadExit' && resolve(event.reason)));
  const cancelAtGate = async task => { const subscription = task.subscribe(); await reached(); subscription.unsubscribe(); };
  /** Shortens the steps by which a stop counts its long waits. */
  const hurry = () => {
    const { platform } = require('./dist/node/shared/base.js'), { timer } = platform;
    platform.timer = (callback, ms, weak) => timer(callback, ms / 10, weak);
  };`;

const LEFT = /^rxthreads: a thread was left running.*isolation: 'process'\.\n$/;

describe('A thread that has a native addon', () => {
  const addon = useAddon();
  const run = (code: string) =>
    exec(process.execPath, ['-e', `{ ${PRELUDE} (async () => { ${code} })(); }`], undefined, {
      ADDON: addon(),
    });
  const expectOutput = async (code: string, ...lines: string[]) =>
    expect(await run(code)).to.deep.equal({ code: 0, stdout: lines.join('\n') + '\n', stderr: '' });

  it('sees the addon as the main thread does', () =>
    expectOutput(
      `const seen = await createPool(TASKS).tasks.describe().result();
      require('node:assert').deepStrictEqual(seen, require(TASKS).describe());
      say(seen.instances[1].slice(0, 4));`,
      'true,true,true,true',
    ));

  it('may recurse deeply through the addon', () =>
    expectOutput(`say(await codeOf(createPool(TASKS).tasks.recurse(1100)));`, '1100'));

  const exposed = `new Worker('const tasks = require(' + JSON.stringify(TASKS) + '); require("rxthreads/worker").expose(tasks)', { eval: true })`;
  const SOURCES = {
    'a module': 'TASKS',
    'a function whose worker loads the addon first': `() => ${exposed}`,
    'an async function': `async () => { await tick(); return ${exposed}; }`,
  };
  for (const [name, source] of Object.entries(SOURCES))
    it(`is set aside until its work has ended, and runs no more of its task, in a pool of ${name}`, () =>
      expectOutput(
        `const pool = createPool(${source}, { maxThreads: 1, spareThreads: 0 }), exit = exitOf(pool);
        await cancelAtGate(pool.tasks.awaitWork(gate, marks));
        say(await pool.tasks.add(1, 2).result(), pool.stats().threads.stopping);
        open();
        say(await exit, marks[0]);`,
        '3 1',
        'terminated 0',
      ));

  it('piles up no immediates as it waits, which would make each turn of its event loop longer', () =>
    expectOutput(
      `const pool = createPool(TASKS), exit = exitOf(pool);
      await cancelAtGate(pool.tasks.countImmediatesAtExit(gate, marks));
      setTimeout(open, 300);
      say(await exit, marks[0], marks[1] < 5);`,
      'terminated 1 true',
    ));

  it('is set aside too while the addon owes a promise that no work stands for', () =>
    expectOutput(
      `const pool = createPool(TASKS, { maxThreads: 1, spareThreads: 0 }), exit = exitOf(pool);
      await cancelAtGate(pool.tasks.awaitPoll(gate));
      say(await pool.tasks.add(1, 2).result(), pool.stats().threads.stopping);
      open();
      say(await exit);`,
      '3 1',
      'terminated',
    ));

  it('keeps the next task of its key waiting until it has gone, and no other', () =>
    expectOutput(
      `const pool = createPool(TASKS, { maxThreads: 1 });
      exitOf(pool).then(say);
      await cancelAtGate(pool.tasks.awaitWork(gate, marks).with({ key: 'a' }));
      const same = pool.tasks.add('same', ' key').with({ key: 'a' }).result();
      say(await pool.tasks.add('other', ' key').with({ key: 'b' }).result());
      open();
      say(await same);`,
      'other key',
      'terminated',
      'same key',
    ));

  for (const how of ['function', 'method', 'unexported'])
    it(`stops a loop of native calls at the next one, and runs no catch: ${how}`, () =>
      expectOutput(
        `const pool = createPool(TASKS), exit = exitOf(pool);
        await cancelAtGate(pool.tasks.callInLoop('${how}', gate, marks));
        open();
        say(await exit, gate[0], marks[0]);`,
        'terminated 1 0',
      ));

  it('is terminated in a loop of JavaScript once the work has ended', () =>
    expectOutput(
      `const pool = createPool(TASKS), exit = exitOf(pool);
      open();
      await firstValueFrom(pool.tasks.spinAfterWork(gate));
      say(await exit);`,
      'terminated',
    ));

  it('is terminated in a loop of JavaScript beside a listener that setup left', () =>
    expectOutput(
      `const pool = createPool(TASKS, { maxThreads: 1, setup: { task: 'listenInVain' } }), exit = exitOf(pool);
      await pool.tasks.rest(1100).result();
      say(await codeOf(pool.tasks.spin().with({ timeout: 1 })), await exit);`,
      'ERR_TASK_TIMEOUT terminated',
    ));

  it('is terminated in a loop of JavaScript once the thread that it started has gone with its listener', () =>
    expectOutput(
      `const pool = createPool(TASKS), exit = exitOf(pool);
      await firstValueFrom(pool.tasks.spinAfterScript());
      say(await exit);`,
      'terminated',
    ));

  it("keeps a supervised actor's next call of a key waiting until it has gone", () =>
    expectOutput(
      `const actor = supervise(spawn(TASKS, { grace: 1 }));
      await cancelAtGate(actor.tasks.awaitWork(gate, marks).with({ key: 'a' }));
      await firstValueFrom(actor.status$.pipe(filter(status => status === 'starting')));
      setTimeout(open, 1000);
      say(await actor.tasks.add(1, 2).with({ key: 'a' }).result(), gate[1]);`,
      '3 1',
    ));

  it('is left if it spins beside the work: close does not wait, and its key fails until it has gone', async () => {
    const { code, stdout, stderr } = await run(`
      hurry();
      const pool = createPool(TASKS, { maxThreads: 1 }), go = words();
      const keyed = () => codeOf(pool.tasks.add(1, 2).with({ key: 'a' }));
      await cancelAtGate(pool.tasks.spinBesideWork(gate, go).with({ key: 'a' }));
      say(await keyed(), await keyed(), await pool.tasks.add(1, 2).result());
      const other = createPool(TASKS), gate2 = words();
      other.tasks.spinBesideWork(gate2, go).subscribe({ error() {} });
      await until(() => gate2[0] > 0);
      await other.close({ force: true });
      say('closed');
      open();
      Atomics.store(gate2, 1, 1);
      Atomics.store(go, 0, 1);
      Atomics.notify(go, 0);
      while ((await keyed()) !== 3) await tick();
      say('free');`);
    expect([code, stdout]).to.deep.equal([0, 'ERR_POOL_DEADLOCK ERR_POOL_DEADLOCK 3\nclosed\nfree\n']);
    expect(stderr).to.match(LEFT);
  });

  it('keeps its ring of replies to itself once it is left', async () => {
    const { code, stdout, stderr } = await run(`
      hurry();
      const rings = [], { prototype } = MessagePort, { postMessage } = prototype;
      prototype.postMessage = function (message, moves) {
        if (message?.shared) rings.push(message.shared.ring);
        postMessage.call(this, message, moves);
      };
      const pool = createPool(TASKS, { maxThreads: 1, spareThreads: 0 }), exit = exitOf(pool), go = words();
      await cancelAtGate(pool.tasks.spinBesideWork(gate, go));
      await exit;
      say(await pool.tasks.add(1, 2).result(), new Set(rings).size);
      open();
      Atomics.store(go, 0, 1);
      Atomics.notify(go, 0);`);
    expect([code, stdout]).to.deep.equal([0, '3 2\n']);
    expect(stderr).to.match(LEFT);
  });

  it('outlives a cancel for as long as a listener keeps calling back', () =>
    expectOutput(
      `const pool = createPool(TASKS), exit = exitOf(pool);
      const subscription = pool.tasks.listen(gate).subscribe();
      await until(() => gate[0] > 10);
      subscription.unsubscribe();
      const calls = gate[0];
      await until(() => gate[0] > calls + 20);
      open();
      say(await exit);`,
      'terminated',
    ));

  const OPEN_SOON = 'reached().then(() => setTimeout(open, 50));';

  it('fails its task with an uncaught error once the work has ended', () =>
    expectOutput(
      `${OPEN_SOON}
      const error = await createPool(TASKS).tasks.throwBesideWork(gate).result().catch(error => error);
      say(error.code, error.cause, gate[1]);`,
      'ERR_TASK_CRASHED RangeError: uncaught 1',
    ));

  it("fails its task with the code of the task's own process.exit(), and starts no other", () =>
    expectOutput(
      `${OPEN_SOON}
      const { tasks } = createPool(TASKS, { maxThreads: 1 });
      const [error, sum] = await Promise.all([tasks.exitBesideWork(gate).result().catch(error => error), tasks.add(1, 2).result()]);
      say(error.code, error.exitCode, sum);`,
      'ERR_TASK_EXITED 7 3',
    ));

  it('waits in an orderly stop for work that a task left behind', () =>
    expectOutput(
      `${OPEN_SOON}
      const pool = createPool(TASKS), exit = exitOf(pool);
      await pool.tasks.leaveWork(gate).result();
      await pool.close();
      say(await exit);`,
      'closed',
    ));

  /** The main thread can't open the gate from inside its own `exit` handlers. */
  const OPEN_AT_EXIT = `
    const opener = new Worker('const { workerData: [gate, exiting] } = require("node:worker_threads"); Atomics.wait(exiting, 0, 0); setTimeout(() => Atomics.store(gate, 1, 1), 50)', { eval: true, workerData: [gate, marks] });
    await reached();
    Atomics.store(marks, 0, 1);
    Atomics.notify(marks, 0);`;
  const script = `'require(' + JSON.stringify(TASKS) + ').awaitWork(...require("node:worker_threads").workerData)'`;
  const nested = `function (tasks, gate, marks) {
    process.getBuiltinModule('module').createRequire(tasks)('rxthreads').createPool(tasks).tasks.awaitWork(gate, marks).subscribe();
    return new Promise(() => {});
  }`;
  const STARTS = {
    'a pool': 'createPool(TASKS).tasks.awaitWork(gate, words()).subscribe()',
    'an actor': '(await spawn(TASKS).start()).tasks.awaitWork(gate, words()).subscribe()',
    'a script': `fromWorker(${script}, { eval: true, workerData: [gate, words()] }).subscribe()`,
    "a task's own pool": `createPool().run(${nested}, TASKS, gate, words()).subscribe()`,
  };
  for (const [name, start] of Object.entries(STARTS))
    it(`lets the work end when the program calls process.exit(), in ${name}`, async () =>
      expect(await run(`${start}; ${OPEN_AT_EXIT} process.exit(5);`)).to.deep.equal({
        code: 5,
        stdout: '',
        stderr: '',
      }));

  it("does not hold up the program's exit once its loop of native calls has stopped", () =>
    expectOutput(
      `let worker;
      const code = 'require("rxthreads/worker").expose(require(' + JSON.stringify(TASKS) + '))';
      await cancelAtGate(createPool(() => (worker = new Worker(code, { eval: true })), { maxThreads: 1, spareThreads: 0 }).tasks.callInLoop('function', gate, marks));
      open();
      // The owner terminates a thread only when its patience has run out.
      worker.terminate = () => say('gave up');
      say('exiting');
      process.exit(0);`,
      'exiting',
    ));

  it('keeps the thread that started it from being terminated in a loop, until the work has ended', () =>
    expectOutput(
      `const pool = createPool(), exit = exitOf(pool);
      await cancelAtGate(pool.run(async (tasks, gate, marks) => {
        const inner = process.getBuiltinModule('module').createRequire(tasks)('rxthreads').createPool(tasks);
        await inner.ready();
        inner.tasks.awaitWork(gate, marks).subscribe();
        for (;;);
      }, TASKS, gate, marks));
      setTimeout(open, 200);
      say(await exit, gate[1], marks[0]);`,
      'terminated 1 0',
    ));
});

describe("A thread that has an addon which uses V8's own API", () => {
  const addon = useAddon('accessors.cc');

  it('loads it though a getter throws on its prototype, and its accessors stay live', async () => {
    const read = `path => {
      const addon = process.getBuiltinModule('module').createRequire(path)(path);
      return [typeof addon.Image, -addon.reads + addon.reads];
    }`;
    const code = `require('rxthreads').createPool().run(${read}, process.argv[1]).result().then(seen => console.log(...seen))`;
    expect(await exec(process.execPath, ['-e', code, addon()])).to.deep.equal({
      code: 0,
      stdout: 'function 1\n',
      stderr: '',
    });
  });
});
