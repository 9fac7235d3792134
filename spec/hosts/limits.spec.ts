import { expect } from 'chai';
import { join } from 'node:path';
import { createPool, fromWorker, spawn } from 'rxthreads';
import { exec, folder, moduleOf, open, program, TASKS } from '../support';

const HEAP = moduleOf(`
  import { getHeapStatistics } from 'node:v8';
  export const limitMb = () => getHeapStatistics().heap_size_limit / 2 ** 20;`);

describe('resourceLimits', () => {
  it("refuses a thread's stack that would end the program, and takes the smallest that does not", async () => {
    for (const stackSizeMb of [0.2, Infinity]) {
      const worker = { resourceLimits: { stackSizeMb } };
      for (const start of [
        () => createPool(TASKS, { worker }),
        () => spawn(TASKS, { worker }),
        () => fromWorker(TASKS, worker),
      ])
        expect(start).to.throw(RangeError, 'resourceLimits.stackSizeMb');
    }
    const pool = open({ worker: { resourceLimits: { stackSizeMb: 0.3 } } });
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('takes Infinity for the heap of a process', async () => {
    const resourceLimits = { maxOldGenerationSizeMb: Infinity, maxYoungGenerationSizeMb: Infinity };
    expect(
      await open({ isolation: 'process', worker: { resourceLimits } }).tasks.add(1, 2).result(),
    ).to.equal(3);
  });

  it('holds for a process under --max-old-space-size-percentage', async function () {
    const flag = '--max-old-space-size-percentage';
    if (!process.allowedNodeEnvironmentFlags.has(flag)) this.skip();
    const resourceLimits = { maxOldGenerationSizeMb: 64, maxYoungGenerationSizeMb: 12 };
    for (const given of [
      { execArgv: [flag, '50'] },
      { env: { ...process.env, NODE_OPTIONS: `${flag}=50` } },
    ]) {
      const pool = open({ isolation: 'process', worker: { ...given, resourceLimits } }, HEAP);
      expect(await pool.tasks.limitMb().result()).to.be.within(64, 100);
    }
  });
});

describe('maxHeapMbPerThread', () => {
  it("gives a task's result when no descriptor is free", async function () {
    if (process.platform === 'win32') this.skip();
    const home = folder({
      'tasks.cjs': `exports.fill = () => {
        try { for (;;) require('fs').openSync(__filename); } catch (error) { return error.code; }
      };`,
      'main.cjs': `require('rxthreads').createPool('./tasks.cjs', { maxThreads: 1, maxHeapMbPerThread: 500 })
        .tasks.fill().result().then(console.log);`,
    });
    const args = ['-c', 'ulimit -n 200 && exec "$0" "$1"', process.execPath, join(home, 'main.cjs')];
    expect(await exec('/bin/sh', args, home)).to.deep.equal({ code: 0, stdout: 'EMFILE\n', stderr: '' });
  });
});

describe('A single executable application', () => {
  it('is refused processes by name, and has threads', async () => {
    const { stdout, stderr } = await program(`
      require('node:sea').isSea = () => true;
      try { createPool(TASKS, { isolation: 'process' }); } catch (error) { console.log(error.message); }
      console.log(String(await createPool(TASKS).tasks.add(1, 2).result()));`);
    expect(stdout, stderr).to.match(/^isolation 'process' can't work in a single executable.*\n3\n$/);
  });
});
