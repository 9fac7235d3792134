import { expect } from 'chai';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { retry } from 'rxjs';
import {
  exits,
  expectCode,
  folder,
  Gate,
  liveThreads,
  moduleOf,
  open,
  program,
  tick,
  until,
} from '../support';
import { posix } from '../support/systems';

describe('Threads that die', () => {
  it('are replaced when a leftover timer throws while they are idle, and events$ tells', async () => {
    const [pool, gate] = [open({ minThreads: 1 }), new Gate()];
    await pool.tasks.crashLater(gate.id).result();
    gate.open();
    await until(() => pool.started() === 2 && exits(pool).length === 1);
    expect(exits(pool)[0]).to.deep.nested.include({ reason: 'crashed', 'error.message': 'left behind' });
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('give back a task that was sent to them and had not started', async () => {
    const [pool, gate] = [open(), new Gate()];
    await pool.tasks.crashLater(gate.id).result();
    await gate.reached();
    const result = pool.tasks.add(1, 2).result();
    gate.open();
    expect(await result).to.equal(3);
  });

  it('fail their task with ERR_TASK_OUT_OF_MEMORY past resourceLimits, and the next task works', async () => {
    const { grow, add } = open({ worker: { resourceLimits: { maxOldGenerationSizeMb: 32 } } }).tasks;
    await expectCode(grow(), 'ERR_TASK_OUT_OF_MEMORY');
    expect(await add(1, 2).result()).to.equal(3);
  });

  const broken = {
    'a syntax error': ['exports.a = (', /Unexpected end/],
    'a missing import': ['require("./nowhere")', /Cannot find module '.\/nowhere'/],
    'a throw at the top': ['throw new RangeError("top")', /^top$/],
    'an exit at the top': ['process.exit(0)', /exited with code 0/],
  } as const;
  for (const [title, [code, cause]] of Object.entries(broken)) {
    it(`fail every waiting task for ${title}, with no respawn loop`, async () => {
      const pool = open({ minThreads: 1 }, join(folder({ 'tasks.js': code }), 'tasks.js'));
      const errors = await Promise.all(
        [1, 2, 3].map(() => expectCode(pool.tasks.a(), 'ERR_TASK_LOAD_FAILED')),
      );
      for (const error of errors) expect(error.cause.message).to.match(cause);
      await until(() => exits(pool).length === 1);
      await tick(20);
      expect([pool.started(), liveThreads(pool)]).to.deep.equal([1, 0]);
    });
  }

  it('are tried again by the next subscription after a load failure', async () => {
    const path = join(folder(), 'tasks.js');
    const pool = open({}, path);
    await expectCode(pool.ready(), 'ERR_TASK_LOAD_FAILED');
    await expectCode(pool.tasks.one().pipe(retry(2)), 'ERR_TASK_LOAD_FAILED');
    writeFileSync(path, 'exports.one = () => 1');
    expect(await pool.tasks.one().result()).to.equal(1);
    rmSync(path);
  });

  it('are not restarted for ever by a module that kills them once loaded', async () => {
    const pool = open(
      { minThreads: 1 },
      moduleOf('setTimeout(() => { throw new Error("late") }, 5); export const a = () => {}'),
    );
    await until(() => exits(pool).length === 3);
    await tick(20);
    expect(pool.started()).to.equal(3);
  });

  it('fail their tasks when Node refuses to start them', async () => {
    const pool = open({ worker: { workerData: () => {} } });
    expect((await expectCode(pool.tasks.add(1, 2), 'ERR_TASK_LOAD_FAILED')).cause.name).to.equal(
      'DataCloneError',
    );
  });
});

describe('Quiet', () => {
  it('lets a script exit after it cancelled a task, and prints what that logged', async () => {
    const ran = await program(`
      const task = createPool().run(function () { console.log('a'); console.log('b'); this.progress(); for (;;); });
      const subscription = task.subscribe(() => subscription.unsubscribe());`);
    expect(ran).to.deep.equal({ code: 0, stdout: 'a\nb\n', stderr: '' });
  });

  it('keeps the process alive for ready() and close()', async () => {
    const ran = await program(`
      const pool = createPool(TASKS);
      await pool.ready(); await pool.close(); console.log('closed');`);
    expect(ran.stdout).to.equal('closed\n');
  });

  posix.it("leaves SIGINT to the program's own handler", async () => {
    const ran = await program(`
      const pool = createPool(TASKS);
      await pool.ready();
      process.on('SIGINT', () => pool.tasks.add(1, 2).subscribe(sum => console.log('handled', sum + '')));
      process.kill(process.pid, 'SIGINT');
      pool.tasks.busy(200).subscribe();`);
    expect(ran).to.deep.equal({ code: 0, stdout: 'handled 3\n', stderr: '' });
  });

  it('holds nothing of finished tasks or of terminated threads', async () => {
    const ran = await program(
      `const pool = createPool(TASKS, { maxThreads: 1 });
      const refs = [];
      const tracked = value => (refs.push(new WeakRef(value)), value);
      process.on('worker', tracked);
      for (let i = 0; i < 5; i++) await require('rxjs').firstValueFrom(pool.tasks.reportThenSpin(tracked({})));
      process.off('worker', tracked);
      refs.length = 6;
      await Promise.all(Array.from({ length: 2000 }, (_, i) => pool.tasks.echo(tracked([i % 2 ? i : new Map()])).result().then(tracked).then(() => {})));
      while (pool.stats().threads.stopping) await new Promise(setImmediate);
      await new Promise(resolve => setTimeout(resolve));
      gc();
      console.log(refs.filter(ref => ref.deref()).length);`,
      ['--expose-gc'],
    );
    expect(ran.stdout + ran.stderr).to.equal('0\n');
  });
});
