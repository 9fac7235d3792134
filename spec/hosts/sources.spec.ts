import { expect } from 'chai';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { createPool } from 'rxthreads';
import { expose, isWorker } from 'rxthreads/worker';
import { expectCode, fixture, folder, Gate, open, program } from '../support';

describe('A source that is a function', () => {
  const poolOf = (code?: string, options = {}) =>
    open(options, () => new Worker(join(folder(code === undefined ? {} : { 'w.cjs': code }), 'w.cjs')));

  it("is called once the first task's arguments have been copied", async () => {
    const list = [1];
    const pool = open({}, () => {
      list.push(2);
      return new Worker(fixture('exposed.cjs'));
    });
    expect(await pool.tasks.echo(list).result()).to.deep.equal([1]);
  });

  const broken = {
    'is missing': [undefined, /Cannot find module/],
    'does not parse': ['(', /Unexpected end/],
    'never calls expose': ['', /without calling expose/],
    'never calls expose, and stays alive': [
      'setInterval(() => {}, 1000)',
      /did not call expose\(\) within its startTimeout of 1500 ms/,
      { startTimeout: 1500 },
    ],
  } as const;
  for (const [title, [code, message, options]] of Object.entries(broken)) {
    it(`fails with ERR_TASK_LOAD_FAILED when its file ${title}`, async () => {
      expect((await expectCode(poolOf(code, options).tasks.a(), 'ERR_TASK_LOAD_FAILED')).message).to.match(
        message,
      );
    });
  }

  it('has isWorker, transfer and a late expose', async () => {
    const pool = poolOf(`
      const { expose, isWorker, transfer } = require('rxthreads/worker');
      const buffer = new ArrayBuffer(8);
      setTimeout(expose, 20, { move: () => transfer(buffer), facts: () => [isWorker, buffer.byteLength] });`);
    await pool.tasks.move().result();
    expect(await pool.tasks.facts().result()).to.deep.equal([true, 0]);
  });

  it('lets the process exit', async () => {
    const source = `() => new (require('worker_threads').Worker)(${JSON.stringify(fixture('exposed.cjs'))})`;
    expect(
      (await program(`console.log(await createPool(${source}).tasks.add(1, 2).result())`)).stdout,
    ).to.equal('3\n');
  });

  it("refuses the options that it can't apply", () => {
    const factory = () => new Worker(fixture('exposed.cjs'));
    expect(() => createPool(factory, { isolation: 'process' })).to.throw(TypeError, 'isolation');
    expect(() => createPool(factory, { worker: { workerData: 1 } })).to.throw(TypeError, 'worker.workerData');
  });
});

describe('expose() on the main thread', () => {
  it('says where it belongs', () => {
    expect(isWorker).to.equal(false);
    expect(() => expose({})).to.throw('only in a worker');
  });
});

describe('A source that is an object', () => {
  it('runs its functions on the calling thread, with their closures, on clones of their values', async () => {
    const [calls, argument] = [[] as object[], { n: 1 }];
    const pool = open(
      { setup: { task: () => 'state' } },
      {
        keep(this: any, value: object) {
          return [calls.push(value), this.state];
        },
      },
    );
    expect(await pool.tasks.keep(argument).result()).to.deep.equal([1, 'state']);
    expect(calls[0]).to.deep.equal(argument);
    expect(calls[0]).to.not.equal(argument);
    expect(await pool.run((n: number) => n + 1, 1).result()).to.equal(2);
  });

  it('ends a cancelled generator at its next yield, and times out a task that never settles', async () => {
    const finished = new Gate();
    const pool = open(
      { timeout: 20 },
      {
        *endless() {
          try {
            for (;;) yield 1;
          } finally {
            Atomics.add(new Int32Array(finished.id as SharedArrayBuffer), 0, 1);
          }
        },
        never: () => new Promise(() => {}),
      },
    );
    await expectCode(pool.tasks.endless(), 'ERR_TASK_TIMEOUT');
    await finished.reached();
    await expectCode(pool.tasks.never(), 'ERR_TASK_TIMEOUT');
  });
});
