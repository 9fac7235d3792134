import { expect } from 'chai';
import { getEventListeners } from 'node:events';
import { of } from 'rxjs';
import { fromWorker, spawn, supervise } from 'rxthreads';
import { fakeTask } from 'rxthreads/testing';
import { actorOf, exits, failure, Gate, open, OWNERS, TASKS, until } from '../support';

async function readAll(source: AsyncIterable<unknown>) {
  const values = [];
  for await (const value of source) values.push(value);
  return values;
}

const listenersOf = (signal: AbortSignal) => getEventListeners(signal, 'abort').length;

/** Each of these spins for good once it has reached the gate. */
const RUNAWAYS: Record<string, (pool: any, gate: unknown) => any> = {
  'a task': (pool, gate) => pool.tasks.spin(gate),
  result$: (pool, gate) => pool.tasks.spin(gate).result$,
  progress$: (pool, gate) => pool.tasks.spin(gate).progress$,
  events$: (pool, gate) => pool.tasks.spin(gate).events$,
  'a broadcast': (pool, gate) => pool.broadcast('spin', gate),
};

describe('A loop', () => {
  for (const [owner, start] of Object.entries(OWNERS)) {
    it(`reads each view of the task of ${owner}, and its error`, async () => {
      const { generate, failingObservable } = await start();
      const task = generate([1], 'end');
      expect(await readAll(task.result$)).to.deep.equal(['end']);
      expect(await readAll(task.progress$)).to.deep.equal([1]);
      expect(await readAll(task.events$)).to.deep.equal([
        { type: 'progress', value: 1 },
        { type: 'result', value: 'end' },
      ]);
      for (const view of ['result$', 'events$'])
        expect(await failure(readAll(failingObservable()[view]))).to.be.instanceOf(RangeError);
    });

    it(`over events$ holds back the task of ${owner}`, async () => {
      const [{ count }, gate] = [await start(), new Gate()];
      let read = 0;
      let furthestAhead = 0;
      for await (const event of count(20_000, gate.id).events$) {
        if (event.type === 'progress') expect(event.value).to.equal(read);
        read++;
        furthestAhead = Math.max(furthestAhead, gate.arrivals - read);
        // Lets the task's messages in, so that only holding it keeps it near.
        await new Promise(resolve => setImmediate(resolve));
      }
      expect(read).to.equal(20_001);
      expect(furthestAhead).to.be.below(5000);
    });
  }

  it("in a task reads another task's events$", async () => {
    const pool = open({ maxThreads: 2 });
    const reader = pool.run(
      async (events: AsyncIterable<unknown>) => {
        const seen = [];
        for await (const event of events) seen.push(event);
        return seen;
      },
      pool.tasks.generate([{ n: 1 }], 'end').events$,
    );
    expect(await reader.result()).to.deep.equal([
      { type: 'progress', value: { n: 1 } },
      { type: 'result', value: 'end' },
    ]);
  });

  for (const [name, runaway] of Object.entries(RUNAWAYS))
    it(`that is left while it awaits a value of ${name} terminates the thread`, async () => {
      const [pool, gate] = [open({ maxThreads: 1 }), new Gate()];
      await pool.ready();
      const iterator = runaway(pool, gate.id)[Symbol.asyncIterator]();
      const awaited = iterator.next();
      await gate.reached();
      void iterator.return();
      expect(pool.stats().tasks.running).to.equal(0);
      expect(await awaited).to.deep.equal({ done: true, value: undefined });
      await until(() => exits(pool).length === 1);
    });

  it("reads a pool's events until it closes, and a broadcast", async () => {
    const pool = open({ maxThreads: 1 });
    const events = readAll(pool.events$);
    await pool.ready();
    expect(await readAll(pool.broadcast('add', 1, 2))).to.deep.equal([3]);
    await pool.close();
    expect(await events)
      .to.deep.equal(pool.seen)
      .and.have.length.above(0);
  });

  it('over spawn has the actor until it is left', async () => {
    let kept: any;
    for await (const actor of spawn(TASKS)) {
      kept = actor;
      expect(await actor.tasks.add(1, 2).result()).to.equal(3);
      break;
    }
    expect(await failure(kept.tasks.add(1, 2))).to.include({ code: 'ERR_ACTOR_STOPPED' });
  });

  it("reads a supervised actor's status", async () => {
    const actor: any = supervise(actorOf());
    const statuses = readAll(actor.status$);
    await actor.tasks.add(1, 2).result();
    await actor.close();
    expect(await statuses).to.deep.equal(['idle', 'starting', 'ready', 'closed']);
  });

  it("reads a script's messages, and a fake task's events", async () => {
    const script = "for (const n of [1, 2]) require('node:worker_threads').parentPort.postMessage(n)";
    expect(await readAll(fromWorker(script, { eval: true }))).to.deep.equal([1, 2]);
    expect(await readAll(fakeTask(of('end')).events$)).to.deep.equal([{ type: 'result', value: 'end' }]);
  });
});

describe('A signal that is given to subscribe', () => {
  const states = (pool: any, gate: unknown) => pool.tasks.spin(gate).state$;
  for (const [name, runaway] of Object.entries({ ...RUNAWAYS, state$: states }))
    it(`unsubscribes from ${name}, with no error and no listener left`, async () => {
      const [pool, gate, controller] = [open({ maxThreads: 1 }), new Gate(), new AbortController()];
      const { signal } = controller;
      const heard: unknown[] = [];
      await pool.ready();
      const observer = { error: (error: unknown) => heard.push(error), complete: () => heard.push('end') };
      const subscription = runaway(pool, gate.id).subscribe(observer, { signal });
      await gate.reached();
      controller.abort();
      expect([subscription.closed, listenersOf(signal)]).to.deep.equal([true, 0]);
      await until(() => exits(pool).length === 1);
      expect(heard).to.deep.equal([]);
    });

  it('starts nothing if it is already aborted', () => {
    const [pool, signal] = [open(), AbortSignal.abort()];
    const script = fromWorker(() => expect.fail('It started a worker.'));
    for (const source of [
      pool.tasks.add(1, 2),
      pool.tasks.add(1, 2).result$,
      pool.events$,
      spawn(TASKS),
      script,
    ])
      expect(source.subscribe(() => {}, { signal }).closed).to.equal(true);
    expect([pool.stats().tasks.queued, pool.started(), listenersOf(signal)]).to.deep.equal([0, 0, 0]);
  });

  it('has one listener for many tasks, and none once each has ended, failed or been unsubscribed', async () => {
    const [{ tasks }, { signal }] = [open(), new AbortController()];
    const sources = [tasks.failingObservable(), ...Array.from({ length: 20 }, () => tasks.add(1, 2))];
    const subscriptions = sources.map(source => source.subscribe({ error() {} }, { signal }));
    subscriptions[5].unsubscribe();
    expect(listenersOf(signal)).to.equal(1);
    await until(() => subscriptions.every(subscription => subscription.closed));
    expect(listenersOf(signal)).to.equal(0);
  });

  it('stops a source that emits inside subscribe', () => {
    const [controller, seen] = [new AbortController(), [] as unknown[]];
    const next = (value: unknown) => {
      seen.push(value);
      controller.abort();
    };
    fakeTask(of('end'), of(1, 2)).subscribe(next, { signal: controller.signal });
    expect(seen).to.deep.equal([1]);
  });

  it('may be left out, and is refused if it is misspelt or no signal', () => {
    const [task, seen] = [fakeTask(of('end')) as any, [] as unknown[]];
    task.subscribe((value: unknown) => seen.push(value), { signal: undefined });
    expect(seen).to.deep.equal(['end']);
    expect(() => task.subscribe({}, { signal: new AbortController() })).to.throw(TypeError, 'signal');
    expect(() => task.subscribe({}, { singal: AbortSignal.abort() })).to.throw(TypeError, 'singal');
  });

  it("leaves RxJS's separate callbacks as they are", async () => {
    const { tasks } = open();
    const error = await new Promise(resolve => tasks.failingObservable().subscribe(null, resolve));
    expect(error).to.be.instanceOf(RangeError);
    await new Promise(resolve => tasks.add(1, 2).result$.subscribe(null, null, resolve));
  });
});
