import { expect } from 'chai';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { callback } from 'rxthreads';
import {
  exits,
  expectCode,
  fixture,
  folder,
  Gate,
  moduleOf,
  open,
  OWNERS,
  program,
  tick,
  until,
} from '../support';
import { slow } from '../support/slow';

describe('A pool goes on', () => {
  it('after a getter in an argument has thrown an object whose message throws', async () => {
    const pool = open();
    const hostile = {
      get message() {
        throw hostile;
      },
    };
    const argument = {
      get value() {
        throw hostile;
      },
    };
    await expectCode(pool.tasks.echo(argument), 'ERR_TASK_NOT_CLONEABLE');
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('with the threads that did start, when the system refuses the others', async () => {
    const worker = JSON.stringify(require.resolve('rxthreads/worker'));
    const file = `${folder({ 'worker.cjs': `require(${worker}).expose({ add: (a, b) => a + b });` })}/worker.cjs`;
    let started = 0;
    const source = () => {
      started++;
      if (started > 2) throw Object.assign(new Error('EAGAIN'), { code: 'ERR_WORKER_INIT_FAILED' });
      return new Worker(file);
    };
    const pool = open({ maxThreads: 32 }, source);
    const numbers = [...Array(40).keys()];
    expect(await Promise.all(numbers.map(n => pool.tasks.add(n, 0).result()))).to.deep.equal(numbers);
  });

  for (const isolation of ['thread', 'process'] as const) {
    it(`without a new ${isolation} when one dies and nothing waits`, async () => {
      const pool = open({ isolation, spareThreads: 0 });
      await expectCode(
        pool.run(() => process.exit(1)),
        'ERR_TASK_EXITED',
      );
      await until(() => exits(pool).length === 1);
      await tick();
      expect(pool.started()).to.equal(1);
    });
  }
});

describe('A thread that fails to load', () => {
  it('fails the waiting tasks, though another thread never finishes loading', async () => {
    const setup = {
      task: function (this: any) {
        if (this.threadIndex === 0) throw new Error('No model.');
        return new Promise(() => setInterval(() => {}, 1000));
      },
    };
    const { add } = open({ maxThreads: 2, setup }).tasks;
    await Promise.all([add(1, 2), add(3, 4)].map(task => expectCode(task, 'ERR_TASK_LOAD_FAILED')));
  });
});

describe('A signal that is given to setup', () => {
  for (const [owner, start] of Object.entries(OWNERS)) {
    it(`shows ${owner} an abort that came while its module was loading`, async () => {
      const [gate, controller] = [new Gate(false), new AbortController()];
      const source = moduleOf(`
        import gates from ${JSON.stringify(pathToFileURL(fixture('gate.cjs')))};
        gates.pass(${JSON.stringify(gate.id)});
        await new Promise(resolve => setTimeout(resolve, 20));
        let state;
        export const keep = signal => { state = signal; };
        export function hearAbort() {
          return state.aborted || new Promise(resolve => state.addEventListener('abort', () => resolve(true)));
        }`);
      const heard = start({ setup: { task: 'keep', args: [controller.signal] } }, source).then(tasks =>
        tasks.hearAbort().result(),
      );
      await gate.reached();
      controller.abort();
      await tick();
      gate.open();
      expect(await heard).to.equal(true);
    });
  }
});

describe('A pool that was given one thread, and stands still', () => {
  it('shows that it makes no guess', () => {
    expect(open({ maxThreads: 1 }).options.maxLentThreads).to.equal(0);
    expect(open({ maxThreads: 2 }).options.maxLentThreads).to.equal(4);
    expect(open({ maxThreads: 1, maxLentThreads: 3 }).options.maxLentThreads).to.equal(3);
  });

  slow.it('warns, and names the option that ends it', async () => {
    const { stdout } = await program(`
      const { timer, switchMap, share } = require('rxjs');
      const pool = createPool(TASKS, { maxThreads: 1 });
      console.warn = message => {
        console.log(message);
        pool.configure({ maxLentThreads: 1 });
      };
      const input = timer(300).pipe(switchMap(() => pool.tasks.add(1, 2)), share());
      const first = async values => { for await (const value of values) return value; };
      console.log(await pool.run(first, input).result());`);
    expect(stdout).to.match(/^rxthreads: task "first" is waiting.* raise maxLentThreads\.\n3\n$/);
  });
});

describe('The live arguments of a setup that has been replaced', () => {
  it('are let go', async () => {
    const { stdout } = await program(
      `
      const pool = createPool(TASKS, { maxThreads: 1 });
      await pool.ready();
      const callbacks = [];
      const configure = () => {
        const listener = () => {};
        callbacks.push(new WeakRef(listener));
        pool.configure({ setup: { task: 'echo', args: [require('rxthreads').callback(listener)] } });
      };
      for (let i = 0; i < 40; i++) {
        configure();
        await pool.tasks.add(1, 2).result();
      }
      await new Promise(setImmediate);
      gc();
      console.log(callbacks.filter(callback => callback.deref()).length);`,
      ['--expose-gc'],
    );
    expect(stdout).to.equal('1\n');
  });

  it('last through its teardown', async () => {
    const heard: string[] = [];
    const setupOf = (name: string) => ({
      task: 'echo',
      args: [callback((what: string) => heard.push(name + what))],
    });
    const teardown = {
      task: function (this: any) {
        return this.state(' is torn down');
      },
    };
    const pool = open({ setup: setupOf('old'), teardown });
    await pool.ready();
    pool.configure({ setup: setupOf('new') });
    await pool.tasks.add(1, 2).result();
    await pool.close();
    expect(heard).to.deep.equal(['old is torn down', 'new is torn down']);
  });
});
