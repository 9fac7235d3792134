import { expect } from 'chai';
import fc from 'fast-check';
import { deepStrictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel, SHARE_ENV } from 'node:worker_threads';
import { firstValueFrom, of } from 'rxjs';
import { transfer, type PoolOptions } from 'rxthreads';
import { Mutex } from 'rxthreads/sync';
import { FrameReader, toFrame } from '../../lib/node/common/frames';
import {
  afterTest,
  exits,
  expectCode,
  failure,
  folder,
  Gate,
  isAlive,
  open,
  program,
  ROOT,
  sink,
  until,
} from '../support';
import { anyValue } from '../support/values';
import { slow } from '../support/slow';
import { IS_WINDOWS, posix } from '../support/systems';

const processes = (options: PoolOptions = {}, source?: string | null) =>
  open({ ...options, isolation: 'process' }, source);

/** Reports the ids of its process and of a child of that, and then blocks in a native call. */
const BLOCKED = `
  this.progress([process.pid, require('child_process').spawn('sleep', ['600']).pid]);
  require('child_process').execSync('sleep 600');`;

describe("isolation: 'process'", () => {
  it('stops a task inside pbkdf2Sync', async () => {
    const pool = processes();
    pool.register('hash', {
      code: 'this.progress(process.pid); require("crypto").pbkdf2Sync("", "", 2e9, 64, "sha512")',
    });
    const pid: number = await firstValueFrom(pool.tasks.hash());
    await pool.close();
    expect(isAlive(pid)).to.equal(false);
  });

  posix.it('stops a task inside execSync, and its children', async () => {
    const pool = processes();
    pool.register('blocked', { code: BLOCKED });
    const pids: number[] = await firstValueFrom(pool.tasks.blocked());
    await until(() => !pids.some(isAlive));
  });

  posix.it('leaves no child when the parent gets SIGKILL', async () => {
    const code = `
      const pool = require('rxthreads').createPool(undefined, { isolation: 'process' });
      pool.register('blocked', { code: ${JSON.stringify(BLOCKED.replace(/require\S+execSync.*/, 'for (;;);'))} });
      pool.tasks.blocked().subscribe(pids => console.log(JSON.stringify(pids)));`;
    const parent = spawn(process.execPath, ['-e', code], { cwd: ROOT });
    afterTest(() => parent.kill('SIGKILL'));
    const pids: number[] = JSON.parse((await once(parent.stdout, 'data'))[0]);
    expect(pids.map(isAlive)).to.deep.equal([true, true]);
    parent.kill('SIGKILL');
    await until(() => !pids.some(isAlive));
  });

  it('lets a script exit by itself, with its output printed and no child left', async () => {
    const ran = await program(
      `console.log(await createPool(TASKS, { isolation: 'process' }).run(() => (console.log('out'), process.pid + '')).result())`,
    );
    expect(ran).to.include({ code: 0, stderr: '' });
    expect(ran.stdout).to.match(/^out\n\d+\n$/);
    await until(() => !isAlive(+ran.stdout.split('\n')[1]));
  });

  const deaths: [string, string, string, number?][] = [
    [
      'gradual growth past resourceLimits',
      'for (const kept = []; ; ) kept.push(new Array(1e4).fill(1))',
      'ERR_TASK_OUT_OF_MEMORY',
    ],
    [
      'one huge allocation',
      'globalThis.kept = new Array(3e7).fill(0.5); return kept.map(String).length',
      'ERR_TASK_OUT_OF_MEMORY',
    ],
    ['process.abort()', 'process.abort()', 'ERR_TASK_EXITED', 134],
    ['a SIGKILL', 'process.kill(process.pid, "SIGKILL"); for (;;);', 'ERR_TASK_EXITED', IS_WINDOWS ? 1 : 137],
  ];
  for (const [title, code, errorCode, exitCode] of deaths) {
    it(`fails only the task that dies of ${title}`, async () => {
      const pool = processes({
        worker: { stderr: sink(), stdout: sink(), resourceLimits: { maxOldGenerationSizeMb: 32 } },
      });
      pool.register('die', { code });
      const [error, next] = await Promise.all([
        expectCode(pool.tasks.die(), errorCode),
        pool.tasks.add(1, 2).result(),
      ]);
      if (exitCode) expect(error.exitCode).to.equal(exitCode);
      expect(next).to.equal(3);
    });
  }

  it('delivers any value as structuredClone would', async () => {
    const { echo } = processes().tasks;
    const property = fc.asyncProperty(anyValue, async value =>
      deepStrictEqual(await echo(value).result(), structuredClone(value)),
    );
    await fc.assert(property, { seed: 4, numRuns: slow.count(500) });
    deepStrictEqual(await echo(Buffer.alloc(5e6, 1)).result(), Buffer.alloc(5e6, 1));
    expect(await processes().tasks.bufferFacts(Buffer.from('hi')).result()).to.deep.equal([true, 'hi', 2]);
  });

  it('reads frames however the pipe cuts them', () => {
    const property = fc.property(
      fc.array(fc.string({ maxLength: 40 })),
      fc.integer({ min: 1, max: 50 }),
      (messages, size) => {
        const [bytes, reader, read] = [
          Buffer.concat(messages.map(message => toFrame(message))),
          new FrameReader(),
          [] as unknown[],
        ];
        for (let start = 0; start < bytes.length; start += size)
          read.push(...reader.read(bytes.subarray(start, start + size)));
        expect(read).to.deep.equal(messages);
      },
    );
    fc.assert(property, { seed: 5 });
  });

  it('copies what transfer() marks, and refuses what must be shared', async () => {
    const [{ echo }, buffer] = [processes().tasks, new ArrayBuffer(8)];
    expect([(await echo(transfer(buffer)).result()).byteLength, buffer.byteLength]).to.deep.equal([8, 8]);
    for (const value of [new SharedArrayBuffer(4), new Mutex()]) {
      expect((await expectCode(echo(value), 'ERR_TASK_NOT_CLONEABLE')).message).to.contain(
        "SharedArrayBuffer can't leave",
      );
    }
    await expectCode(echo(transfer(new MessageChannel().port1)), 'ERR_TASK_NOT_CLONEABLE');
    for (const value of [new Blob(['a']), { deep: [new URLSearchParams('a')] }])
      await expectCode(echo(value), 'ERR_TASK_NOT_CLONEABLE');
    expect(() => processes({ worker: { env: SHARE_ENV } })).to.throw(TypeError, 'SHARE_ENV');
  });

  it('has setup, teardown, recycling, input streams and the worker options', async () => {
    const [stops, stdout] = [new Gate(false), sink()];
    const pool = processes({
      maxTasksPerThread: 2,
      setup: { task: 'echo', args: ['state'] },
      teardown: { task: 'mark', args: [stops.id] },
      worker: { workerData: new Map([[1, 2]]), env: { ONLY: 'this' }, argv: ['a'], name: 'named', stdout },
    });
    pool.register('facts', {
      code: 'console.log("hi"); return [this.state, (await import("worker_threads")).workerData, process.env.ONLY, process.argv.slice(2), process.title]',
    });
    expect(await pool.tasks.facts().result()).to.deep.equal([
      'state',
      new Map([[1, 2]]),
      'this',
      ['a'],
      'named',
    ]);
    expect([
      await pool.tasks.runningSum(of(1, 2)).result(),
      await pool.tasks.add(1, 2).result(),
    ]).to.deep.equal(['sum 3', 3]);
    await pool.close();
    expect(exits(pool).map(({ reason }) => reason)).to.have.members(['recycled', 'closed']);
    expect([stops.arrivals, stdout.text]).to.deep.equal([2, 'hi\n']);
  });

  it('prints what a task logged before it was killed', async () => {
    const [stdout, running] = [sink(), new Gate(false)];
    const pool = processes({ worker: { stdout, stderr: sink() } });
    const subscription = pool.tasks.logThenSpin(running.id).subscribe();
    await running.reached();
    subscription.unsubscribe();
    await pool.close();
    expect(stdout.text).to.equal('one\ntwo\nthree\n');
  });

  it('loads TypeScript, and fails with ERR_TASK_LOAD_FAILED for a bad module or flag', async () => {
    const path = folder({ 't.ts': 'export const one = (): number => 1' });
    expect(await processes({}, join(path, 't.ts')).tasks.one().result()).to.equal(1);
    await expectCode(processes({}, join(path, 'missing.js')).tasks.one(), 'ERR_TASK_LOAD_FAILED');
    await expectCode(
      processes({ worker: { execArgv: ['--no-such-flag'], stderr: sink() } }).tasks.one(),
      'ERR_TASK_LOAD_FAILED',
    );
  });

  it("confines a task's files by Node's permission flags", async () => {
    const path = folder({
      'tasks.cjs':
        'const fs = require("fs"); exports.read = p => fs.readFileSync(p, "utf8"); exports.write = p => fs.writeFileSync(p, "x")',
      'public/a': 'public',
      secret: 'secret',
    });
    const flag = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const execArgv = [flag, '--no-warnings', `--allow-fs-read=${join(path, 'public/*')}`];
    const { read, write } = processes({ worker: { execArgv } }, join(path, 'tasks.cjs')).tasks;
    expect(await read(join(path, 'public/a')).result()).to.equal('public');
    expect((await failure(read(join(path, 'secret')))).code).to.equal('ERR_ACCESS_DENIED');
    expect((await failure(write(join(path, 'public/b')))).code).to.equal('ERR_ACCESS_DENIED');
    expect([existsSync(join(path, 'public/b')), readFileSync(join(path, 'secret'), 'utf8')]).to.deep.equal([
      false,
      'secret',
    ]);
  });
});
