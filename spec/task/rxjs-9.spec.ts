import { expect } from 'chai';
import { program } from '../support';

/** Runs in a program of its own, as RxJS 9 adds globals. `reached` waits until a task is spinning. */
async function printedBy(body: string) {
  const { stdout, stderr } = await program(`
    const { Subject } = await import('rxjs-9');
    const { merge } = await import('rxjs-9/merge');
    const { switchMap } = await import('rxjs-9/switch-map');
    const { timeout } = await import('rxjs-9/timeout');
    const pool = createPool(TASKS, { maxThreads: 1 });
    const { add, spin, count } = pool.tasks;
    const gate = new Int32Array(new SharedArrayBuffer(8));
    const reached = async () => {
      while (Atomics.load(gate, 0) === 0) await new Promise(resolve => setTimeout(resolve, 1));
    };
    const exit = Observable.from(pool.events$).find(event => event.type === 'threadExit');
    const print = value => console.log(JSON.stringify(value));
    ${body}
    await pool.close();`);
  expect(stderr).to.equal('');
  return JSON.parse(stdout);
}

describe('Under RxJS 9', () => {
  it('switchMap cancels the task before', async () => {
    const printed = await printedBy(`
      const tasks = new Subject();
      const results = tasks[switchMap](task => task.result$).toArray();
      tasks.next(spin(gate.buffer));
      await reached();
      tasks.next(add(1, 2));
      tasks.complete();
      print([await results, (await exit).reason]);`);
    expect(printed).to.deep.equal([[3], 'terminated']);
  });

  it('timeout terminates the thread', async () => {
    const printed = await printedBy(`
      await pool.ready();
      // The timer can't fire until this thread stops blocking, by when the task is spinning.
      const failure = Observable.from(spin(gate.buffer))[timeout]({ first: 50 }).last().catch(error => error);
      await null;
      while (Atomics.load(gate, 0) === 0);
      print([(await failure).name, (await exit).reason]);`);
    expect(printed).to.deep.equal(['TimeoutError', 'terminated']);
  });

  it('results merge', async () => {
    const printed = await printedBy(`
      print(await Observable[merge]([add(1, 2).result$, count(3).result$, add(3, 4)]).toArray());`);
    expect(printed).to.have.members([3, 'done', 7]);
  });

  it('the input of a script is unsubscribed with the script', async () => {
    const printed = await printedBy(`
      let active;
      const input = new Observable(subscriber => {
        active = () => subscriber.active;
        subscriber.next('hello');
      });
      const echo = "const { parentPort } = require('node:worker_threads'); parentPort.on('message', value => parentPort.postMessage(value))";
      print([await Observable.from(fromWorker(echo, { eval: true, input })).first(), active()]);`);
    expect(printed).to.deep.equal(['hello', false]);
  });

  it('a task reads an Observable that is its argument', async () => {
    const printed = await printedBy(`print(await pool.tasks.runningSum(Observable.from([1, 2])).result());`);
    expect(printed).to.equal('sum 3');
  });
});
