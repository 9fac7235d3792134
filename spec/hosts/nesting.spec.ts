import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exec, failure, folder, open } from '../support';

/** Runs a program that lacks `if (!isWorker)`. So that a fault can't exhaust the machine, it gives up at 12 loads. */
async function runUnguarded(code: string) {
  const path = folder({
    loads: '',
    'main.cjs': `
      const fs = require('fs'), { createPool, fromWorker, spawn } = require('rxthreads');
      fs.appendFileSync('loads', '.');
      if (fs.readFileSync('loads').length > 12) throw new Error('Nothing stopped the nesting');
      exports.wait = () => new Promise(() => setInterval(() => {}, 1000));
      ${code}`,
  });
  const { stderr } = await exec(process.execPath, ['main.cjs'], path);
  return { stderr, loads: readFileSync(join(path, 'loads')).length };
}

describe('A file that starts itself in every worker', () => {
  for (const isolation of ['thread', 'process'] as const) {
    const options = `{ isolation: '${isolation}', maxThreads: 1 }`;

    it(`is refused at once if it registers itself, in a ${isolation}`, async () => {
      const { stderr, loads } = await runUnguarded(`
        const pool = createPool(undefined, ${options});
        pool.register('wait', { file: __filename, export: 'wait' });
        pool.tasks.wait().result();`);
      expect(stderr).to.contain('pool of itself');
      expect(loads).to.equal(2);
    });

    it(`is refused as soon as it repeats after an await, in a ${isolation}`, async () => {
      const { stderr, loads } = await runUnguarded(`
        setImmediate(async () => {
          const actor = await spawn(__filename, { isolation: '${isolation}' }).start();
          await new Promise(resolve => setImmediate(resolve));
          await actor.tasks.wait().result();
        });`);
      expect(stderr).to.contain('if (!isWorker)');
      expect(loads).to.equal(3);
    });
  }

  it('is stopped at the limit if it is a script', async () => {
    const { stderr, loads } = await runUnguarded('fromWorker(__filename).subscribe();');
    expect(stderr).to.contain('nest 8 deep');
    expect(loads).to.equal(9);
  });

  it('is stopped at the limit if a function starts its workers', async () => {
    const { stderr, loads } = await runUnguarded(`
      const { isMainThread, Worker } = require('worker_threads');
      createPool(async () => new Worker(__filename), { maxThreads: 1 }).tasks.wait().result();
      if (!isMainThread) require('rxthreads/worker').expose(exports);`);
    expect(stderr).to.contain('nest 8 deep');
    expect(loads).to.equal(9);
  });
});

describe('Tasks that make pools of their own module', () => {
  const DESCEND = `
    exports.descend = async ([isolation, ...rest]) => {
      if (!isolation) return Object.keys(process.env).filter(name => name.includes('DEPTH'));
      const pool = require('rxthreads').createPool(__filename, { isolation, maxThreads: 1 });
      return pool.tasks.descend(rest).result().finally(() => pool.close());
    };`;
  const SEVEN_MORE = ['thread', 'process', 'process', 'thread', 'thread', 'thread', 'process'];
  const descend = (levels: string[]) =>
    open({}, join(folder({ 't.cjs': DESCEND }), 't.cjs')).tasks.descend(levels);

  it('nest 8 deep, through threads and processes, and leave no variable behind', async () => {
    expect(await descend(SEVEN_MORE).result()).to.deep.equal([]);
  });

  it('are refused a ninth level', async () => {
    expect((await failure(descend([...SEVEN_MORE, 'thread']))).message).to.contain('nest 8 deep');
  });
});
