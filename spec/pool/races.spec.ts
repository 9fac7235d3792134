import { expect } from 'chai';
import { once } from 'node:events';
import { MessageChannel, Worker } from 'node:worker_threads';
import { RingWord } from '../../lib/transport/shared-memory/layout';
import { afterTest, exits, expectCode, fixture, Gate, open, program, until } from '../support';
import { slow } from '../support/slow';

describe('A pool does not hang', () => {
  it('on close() while a cancelled task is stopping within its grace', async () => {
    const [pool, gate] = [open({ grace: 60_000 }), new Gate()];
    const subscription = pool.tasks.hold(gate.id).subscribe();
    await gate.reached();
    subscription.unsubscribe();
    const closed = pool.close();
    await new Promise(setImmediate);
    gate.open();
    await closed;
    expect(exits(pool).map(({ reason }) => reason)).to.deep.equal(['closed']);
  });

  it('when a timer logs while a generator waits for a slow subscriber', async () => {
    const gate = new Gate();
    const task = open({ worker: { stdout: { write() {} } } }).run(function* (id: SharedArrayBuffer) {
      const log = () => console.log(Atomics.add(new Int32Array(id), 0, 1));
      for (let n = 0; n < 5000; n++) {
        if (n === 2047) setTimeout(log, 20);
        yield n;
      }
    }, gate.id);
    let count = 0;
    for await (const n of task) {
      if (n === 0) await gate.reached();
      count++;
    }
    expect(count).to.equal(5000);
  });

  it('when a spare has failed to load and the serving thread then dies', async () => {
    const [setups, gate] = [new Gate(), new Gate()];
    const task = (id: SharedArrayBuffer) => {
      if (Atomics.add(new Int32Array(id), 0, 1) === 2) throw new Error('the third thread fails');
    };
    const pool = open({ setup: { task, args: [setups.id] }, spareThreads: 0 });
    await expectCode(pool.tasks.spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    const running = pool.tasks.spin(gate.id).subscribe();
    const waiting = pool.tasks.add(1, 2).result();
    await gate.reached();
    pool.configure({ spareThreads: 1 });
    await until(() => exits(pool).some(({ reason }) => reason === 'load-failed'));
    running.unsubscribe();
    expect(await waiting).to.equal(3);
  });

  it("when a subscriber's teardown, an input's teardown or an output stream throws", async () => {
    const { stdout } = await program(`
      const { finalize, Observable } = require('rxjs'), boom = () => { throw new Error('boom'); };
      let uncaught = 0;
      process.on('uncaughtException', () => uncaught++);
      const pool = createPool(TASKS, { maxThreads: 1, worker: { stdout: { write: boom } } });
      pool.tasks.add(1, 2).pipe(finalize(boom)).subscribe();
      await pool.run(() => console.log('a'), new Observable(() => boom)).result();
      const sum = await pool.tasks.add(1, 2).result();
      await pool.close();
      console.log(sum, uncaught);`);
    expect(stdout).to.equal('3 3\n');
  });

  slow.it('when a thread is sent the same ticket twice, a full lap apart', async function () {
    this.timeout(300_000);
    const pool = open({ minThreads: 2, maxThreads: 2 }, undefined);
    await pool.ready();
    const run = (key: string) => pool.tasks.echo(key).with({ key }).result();
    await run('b');
    for (let i = 1; i < 2 ** 17; i++) await run('a');
    expect(await run('b')).to.equal('b');
  });
});

describe('A pool loses nothing', () => {
  it('of the progress that is still on its way when it hears of the exit, as a browser can', async () => {
    const pool = open({}, () => {
      const worker = new Worker(fixture('exposed.cjs'));
      // Before the pool sees the greeting, its port is swapped for one that holds values back until after the exit.
      return worker.once('message', greeting => {
        const [real, { port1, port2 }, held] = [greeting.rxthreads, new MessageChannel(), [] as unknown[]];
        greeting.rxthreads = port2;
        port1.on('message', message => real.postMessage(message));
        real.on('message', message =>
          message?.[1] instanceof SharedArrayBuffer ? held.push(message) : port1.postMessage(message),
        );
        const closed = Promise.all([once(worker, 'exit'), once(real, 'close')]);
        void closed.then(() => setImmediate(() => held.forEach(message => port1.postMessage(message))));
        afterTest(() => port1.close());
      });
    });
    const [values, seen] = [[1, new SharedArrayBuffer(4), 4], [] as unknown[]];
    const task = pool.tasks.reportThen('exit', ...values);
    await expectCode(
      task.forEach((value: unknown) => seen.push(value)),
      'ERR_TASK_EXITED',
    );
    expect(seen).to.deep.equal(values);
  });

  it('to a doomed thread whose task finishes before the termination lands', async () => {
    const [gate, runs] = [new Gate(), new Gate()];
    // The pool deactivates a thread just after dooming it. Undoing that here holds the race open.
    const { store } = Atomics;
    afterTest(() => (Atomics.store = store));
    let land: (() => void) | undefined;
    const pool = open({ setup: { task: 'echo', args: [runs.id] } }, () => {
      const worker = new Worker(fixture('exposed.cjs'));
      const terminate = worker.terminate.bind(worker);
      return Object.assign(worker, { terminate: land ? terminate : () => (land = terminate) });
    });
    const first = pool.tasks.hold(gate.id).subscribe();
    // With no argument, so that it is written ahead.
    const second = pool.tasks.holdAtState().result();
    await gate.reached();
    Atomics.store = ((words: Int32Array, index: number, value: number) =>
      index === RingWord.Active ? value : store(words, index, value)) as any;
    first.unsubscribe();
    Atomics.store = store;
    gate.open();
    await runs.reached();
    land!();
    await until(() => exits(pool).length === 1);
    runs.open();
    expect([typeof (await second), runs.arrivals]).to.deep.equal(['string', 1]);
  });
});
