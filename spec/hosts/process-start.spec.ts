import { expect } from 'chai';
import { join } from 'node:path';
import { folder, node, open, program } from '../support';
import { slow } from '../support/slow';

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

slow.describe('A preloaded script', () => {
  for (const isolation of ['thread', 'process'] as const) {
    it(`knows that it is in a worker, and leaves a late expose() working, in a ${isolation}`, async () => {
      const path = folder({
        'preload.cjs': 'globalThis.early = require("rxthreads/worker").isWorker',
        'tasks.cjs': 'setTimeout(() => require("rxthreads/worker").expose({ early: () => early }))',
      });
      const worker = { execArgv: ['--require', join(path, 'preload.cjs')] };
      expect(await open({ isolation, worker }, join(path, 'tasks.cjs')).tasks.early().result()).to.equal(
        true,
      );
    });
  }

  it('is in no worker in a program that a task starts', async () => {
    const pool = open({ isolation: 'process' });
    pool.register('ask', {
      code: `return require('child_process').execFileSync(process.execPath, ['-p', 'require("rxthreads/worker").isWorker + ""']) + ''`,
    });
    expect(await pool.tasks.ask().result()).to.equal('false\n');
  });
});

slow.describe('A child process', () => {
  it('throws a RangeError from deep recursion, however large a stack it was given', async () => {
    const depths: number[] = [];
    for (const stackSizeMb of [1, 16, 1000]) {
      const pool = open({ isolation: 'process', worker: { resourceLimits: { stackSizeMb } } });
      pool.register('dive', {
        code: 'let depth = 0; const dive = () => (depth++, dive()); try { dive() } catch (error) { return [error.name, depth] }',
      });
      const [name, depth] = await pool.tasks.dive().result();
      expect(name).to.equal('RangeError');
      depths.push(depth);
    }
    expect(depths[1]).to.be.above(depths[0] * 2);
  });

  for (const worker of ['{}', '{ execArgv: [] }', '{ execArgv: [], env: Object.freeze({}) }']) {
    it(`runs under a confined parent, with ${worker}`, async () => {
      const ran = await program(
        `console.log(await createPool(TASKS, { isolation: 'process', worker: ${worker} }).tasks.add('o', 'k').result())`,
        [PERMISSION, '--allow-fs-read=*', '--allow-child-process'],
      );
      expect(ran, ran.stderr).to.include({ code: 0, stdout: 'ok\n' });
    });
  }

  it('may read its own code when NODE_OPTIONS confines it', async () => {
    const path = folder({
      't.cjs': 'exports.facts = () => [!!process.permission, Object.keys(process.env)]',
    });
    const worker = { env: { NODE_OPTIONS: `${PERMISSION} --no-warnings` } };
    const { tasks } = open({ isolation: 'process', worker }, join(path, 't.cjs'));
    const [confined, variables] = await tasks.facts().result();
    expect(confined).to.equal(true);
    expect(variables.join()).to.not.contain('RXTHREADS');
  });
});

describe('What is on Object.prototype is no option', () => {
  const FACTS = `JSON.stringify([process.env.INHERITED, process.env.cwd, process.argv.slice(2), process.execArgv, process.cwd(),
    require('worker_threads').workerData, require('worker_threads').resourceLimits.stackSizeMb])`;
  const INHERITED = `{
    env: { INHERITED: 'yes' }, argv: ['inherited'], execArgv: ['--no-deprecation'], workerData: 'inherited', cwd: '/',
    resourceLimits: { stackSizeMb: 3 }, stackSizeMb: 2, eval: true, stdout: { write() {} }, shell: true,
    setup: { task: 'missing' }, teardown: { task: 'missing' }, maxThreads: 0, input: 1, control: 'crash' }`;
  const starts = {
    'a thread': `createPool('./tasks.cjs').tasks.print()`,
    'a thread with limits': `createPool('./tasks.cjs', { worker: { resourceLimits: {} } }).tasks.print()`,
    'a process': `createPool('./tasks.cjs', { isolation: 'process' }).tasks.print()`,
    'a script': `fromWorker('./script.cjs')`,
    'code with limits': `fromWorker('require("./script.cjs")', { eval: true, resourceLimits: {} })`,
  };
  for (const [title, start] of Object.entries(starts)) {
    it(`of ${title}`, async () => {
      const path = folder({
        'tasks.cjs': `exports.print = () => console.log(${FACTS})`,
        'script.cjs': 'require("./tasks.cjs").print()',
        'main.cjs': `
          const { createPool, fromWorker } = require('rxthreads');
          if (process.argv[2]) Object.assign(Object.prototype, ${INHERITED});
          ${start}.subscribe();`,
      });
      const [clean, polluted] = await Promise.all([
        node(['main.cjs'], path),
        node(['main.cjs', 'yes'], path),
      ]);
      expect(clean).to.contain('[]');
      expect(polluted).to.equal(clean);
    });
  }
});
