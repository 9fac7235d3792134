import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import {
  firstValueFrom,
  map,
  NEVER,
  race,
  repeat,
  retry,
  startWith,
  Subject,
  switchMap,
  take,
  takeUntil,
  timeout,
} from 'rxjs';
import type { PoolOptions } from 'rxthreads';
import { block, collect, expectCode, failure, fixture, Gate, program, tick, until } from '../support';
import { stateGuarantees } from './task-states';

/** A place where tasks run. */
export interface Kind {
  /** The tasks of `fixtures/tasks.cjs`, run one at a time unless the options say otherwise. */
  open(options?: PoolOptions): Promise<any>;
  /** An expression that gives the same tasks inside a `program`. */
  inProgram(): string;
  shared: boolean;
  /** Its tasks run on the calling thread, so they can't spin, exit or crash. */
  cooperative?: boolean;
  /** It is an actor: its calls overlap rather than wait, and its thread is never replaced. */
  actor?: boolean;
}

/** What every task promises, wherever it runs. */
export function guarantees(kind: Kind) {
  const gate = () => new Gate(kind.shared);
  const onWorker = kind.cooperative ? () => {} : it;
  const inPool = kind.actor ? () => {} : it;
  const onPoolWorker = kind.actor ? () => {} : onWorker;
  /** Opens tasks whose cancel terminates their thread, as a pool's does by default. */
  const openWithoutGrace = () => kind.open(kind.actor ? { grace: 0 } : {});
  /** A pool goes on with a new thread, and an actor stops. */
  async function expectTerminated({ add }: any) {
    if (kind.actor) await expectCode(add(1, 2), 'ERR_ACTOR_STOPPED');
    else expect(await add(1, 2).result()).to.equal(3);
  }

  describe('Cold', () => {
    it('runs nothing before subscribe, and once for each subscription', async () => {
      const { mark, add } = await kind.open();
      const runs = gate();
      const task = mark(runs.id, 'ok');
      await add(1, 2).result();
      expect(runs.arrivals).to.equal(0);
      expect(await collect(task.pipe(repeat(3)))).to.deep.equal(['ok', 'ok', 'ok']);
      expect(runs.arrivals).to.equal(3);
    });
  });

  describe('Ordered', () => {
    it('gives falsy progress values, all five, before the result', async () => {
      const { report } = await kind.open();
      const values = [0, false, '', null, undefined];
      expect(await collect(report(values, 'end'))).to.deep.equal([...values, 'end']);
    });

    it('gives 100,000 progress values in order before the result', async () => {
      const values = await collect((await kind.open()).count(100_000));
      expect(values.pop()).to.equal('done');
      expect(values).to.have.length(100_000);
      expect(values.every((value, i) => value === i)).to.equal(true);
    });

    it('keeps small and large values in order', async () => {
      const values = Array.from({ length: 100 }, (_, i) => (i % 3 ? i : 'x'.repeat(20_000 + i)));
      expect(await collect((await kind.open()).generate(values))).to.deep.equal(values);
    });

    it('never calls a subscriber inside subscribe', async () => {
      const { add } = await kind.open();
      await add(1, 2).result();
      for (const task of [add(1, 2), add(() => {}), add().with({ signal: AbortSignal.abort() })]) {
        let calls = 0;
        task.subscribe({ next: () => calls++, error: () => calls++ });
        expect(calls).to.equal(0);
        await until(() => calls === 1);
      }
    });

    for (const ending of ['throw', 'exit', 'crash']) {
      (ending === 'throw' ? it : onWorker)(
        `gives the progress sent before a ${ending}, then the error`,
        async () => {
          const seen: unknown[] = [];
          const task = (await kind.open()).reportThen(ending, 1, new Map([[2, 3]]), 4);
          await failure(task.forEach((value: unknown) => seen.push(value)));
          expect(seen).to.deep.equal([1, new Map([[2, 3]]), 4]);
        },
      );
    }
  });

  stateGuarantees(kind);

  describe('Live', () => {
    it('delivers progress from a task that has not ended', async () => {
      const { reportThenWait } = await kind.open();
      expect(await collect(reportThenWait('a', 'b').pipe(take(2)))).to.deep.equal(['a', 'b']);
    });

    onWorker('delivers progress from a loop that never yields', async () => {
      const { reportThenSpin } = await kind.open();
      expect(await collect(reportThenSpin('a', 'b', 'c').pipe(take(3)))).to.deep.equal(['a', 'b', 'c']);
    });
  });

  describe('Unsubscribe stops it', () => {
    it('tears down a task that never ends', async () => {
      const { silentObservable } = await kind.open();
      const [running, tornDown] = [gate(), gate()];
      const subscription = silentObservable(running.id, tornDown.id).with({ grace: 60_000 }).subscribe();
      await running.reached();
      expect(tornDown.arrivals).to.equal(0);
      subscription.unsubscribe();
      await tornDown.reached();
    });

    // An actor's calls overlap, so none of them has a place to free.
    inPool('frees the place of a task that never ends', async () => {
      const { pending, add } = await kind.open();
      const running = gate();
      const subscription = pending(running.id).subscribe();
      await running.reached();
      subscription.unsubscribe();
      expect(await add(1, 2).result()).to.equal(3);
    });

    onPoolWorker('never starts a waiting task, and runs the one behind it', async () => {
      const { spin, mark, add } = await kind.open();
      const [running, waiting] = [gate(), gate()];
      const first = spin(running.id).subscribe();
      const second = mark(waiting.id).subscribe();
      const third = add(1, 2).result();
      await running.reached();
      second.unsubscribe();
      first.unsubscribe();
      expect(await third).to.equal(3);
      expect(waiting.arrivals).to.equal(0);
    });

    onWorker('neither starts a waiting task nor terminates a thread for it', async () => {
      const { hold, exit, where } = await kind.open();
      const running = gate();
      const first = hold(running.id).result();
      await running.reached();
      exit(1).subscribe().unsubscribe();
      running.open();
      expect(await first).to.equal(await where().result());
    });

    onWorker('stops real work for timeout(), switchMap, takeUntil and race', async () => {
      let tasks: any;
      const operators = [
        (task, stop$) => task.pipe(timeout({ first: 1, with: () => NEVER, scheduler: schedulerOn(stop$) })),
        (task, stop$) => race(task, stop$),
        (task, stop$) => task.pipe(takeUntil(stop$)),
        (task, stop$) =>
          stop$.pipe(
            map(() => NEVER),
            startWith(task),
            switchMap(latest => latest),
          ),
      ];
      for (const operate of operators) {
        const [running, stop$] = [gate(), new Subject<void>()];
        if (!tasks || kind.actor) tasks = await openWithoutGrace();
        operate(tasks.spin(running.id), stop$).subscribe();
        await running.reached();
        stop$.next();
        await expectTerminated(tasks);
      }
    });

    onWorker('fails with ERR_TASK_TIMEOUT when the timeout option runs out', async () => {
      const { spin, add } = await openWithoutGrace();
      const error = await expectCode(spin().with({ timeout: 20, name: 'runaway' }), 'ERR_TASK_TIMEOUT');
      expect(error).to.include({ name: 'TimeoutError', exitCode: 2, task: 'runaway' });
      await expectTerminated({ add });
    });

    onWorker('fails with ERR_TASK_ABORTED when its signal fires', async () => {
      const { spin, add } = await openWithoutGrace();
      const [running, controller] = [gate(), new AbortController()];
      const failed = expectCode(spin(running.id).with({ signal: controller.signal }), 'ERR_TASK_ABORTED');
      await running.reached();
      controller.abort('enough');
      expect(await failed).to.include({ name: 'AbortError', exitCode: 1, cause: 'enough' });
      await expectTerminated({ add });
    });

    for (const name of ['untilCancelled', 'untilAborted']) {
      onWorker(`keeps the thread of a task that stops within grace: ${name}`, async () => {
        const tasks = await kind.open();
        const [running, before] = [gate(), await tasks.where().result()];
        const subscription = tasks[name](running.id).with({ grace: 60_000 }).subscribe();
        await running.reached();
        subscription.unsubscribe();
        expect(await tasks.where().result()).to.equal(before);
      });
    }

    it('runs the finally of a generator that is cancelled within grace, and keeps the thread', async () => {
      const { withFinally, where } = await kind.open();
      const cleaned = gate();
      const thread = await firstValueFrom(withFinally(cleaned.id).with({ grace: 60_000 }));
      expect(await where().result()).to.equal(thread);
      if (kind.actor) await cleaned.reached();
      expect(cleaned.arrivals).to.equal(1);
    });

    onPoolWorker("terminates a runaway with grace: 'auto'", async () => {
      const { reportThenSpin, where } = await kind.open();
      const before = await where().result();
      await firstValueFrom(reportThenSpin(1).with({ grace: 'auto' }));
      expect(await where().result()).to.not.equal(before);
    });

    for (const grace of [undefined, 60_000])
      onPoolWorker(
        `never starts a task that has expired behind a ${grace ? 'cancelled' : 'running'} one`,
        async () => {
          const { hold, mark } = await kind.open();
          const [running, waiting] = [gate(), gate()];
          const first = hold(running.id).with({ grace }).subscribe();
          await running.reached();
          if (grace) first.unsubscribe();
          const error = await expectCode(mark(waiting.id).with({ maxWait: 200 }), 'ERR_TASK_EXPIRED');
          expect([error.started, error.message.includes('200 ms')]).to.deep.equal([false, true]);
          running.open();
          await mark(waiting.id).with({ maxWait: 60_000 }).result();
          expect(waiting.arrivals).to.equal(1);
        },
      );

    onPoolWorker("lets a task lift its pool's maxWait", async () => {
      const { add } = await kind.open({ maxWait: 1, setup: { task: 'busy', args: [50] } });
      expect(await add(1, 2).with({ maxWait: 0 }).result()).to.equal(3);
    });

    onWorker('terminates a task that outstays its grace', async () => {
      const { reportThenSpin, where } = await kind.open();
      const before = await where().result();
      await firstValueFrom(reportThenSpin(1).with({ grace: 20 }));
      if (kind.actor) await expectCode(where(), 'ERR_ACTOR_STOPPED');
      else expect(await where().result()).to.not.equal(before);
    });
  });

  describe('Finished is finished', () => {
    it('uses one thread for take(1) on a result, 100 times in a row', async () => {
      const { where } = await openWithoutGrace();
      const threads = new Set();
      for (let i = 0; i < 100; i++) threads.add(await firstValueFrom(where().pipe(take(1))));
      expect(threads.size).to.equal(1);
    });
  });

  describe('Alone', () => {
    onPoolWorker('runs a waiting task, once, when the running one is stopped', async () => {
      const { spin, mark } = await kind.open();
      const [running, waiting] = [gate(), gate()];
      const subscription = spin(running.id).subscribe();
      const result = mark(waiting.id, 'ok').result();
      await running.reached();
      subscription.unsubscribe();
      expect(await result).to.equal('ok');
      expect(waiting.arrivals).to.equal(1);
    });

    inPool('starts nothing on a thread whose task is awaiting', async () => {
      const { pending, mark, add } = await kind.open();
      const [running, waiting] = [gate(), gate()];
      const first = pending(running.id).subscribe();
      const second = mark(waiting.id).subscribe();
      await running.reached();
      second.unsubscribe();
      first.unsubscribe();
      await add(1, 2).result();
      expect(waiting.arrivals).to.equal(0);
    });
  });

  describe('At most once', () => {
    it('leaves it to the subscriber to run a task again after it threw', async () => {
      const { reportThen } = await kind.open();
      const seen: unknown[] = [];
      const record = (value: unknown) => seen.push(value);
      await failure(reportThen('throw', 'plain').forEach(record));
      await failure(reportThen('throw', 'retried').pipe(retry(1)).forEach(record));
      expect(seen).to.deep.equal(['plain', 'retried', 'retried']);
    });

    onWorker('leaves it to the subscriber to run a task again after its thread died', async () => {
      const { reportThen } = await kind.open();
      const seen: unknown[] = [];
      const record = (value: unknown) => seen.push(value);
      await expectCode(reportThen('exit', 'plain').forEach(record), 'ERR_TASK_EXITED');
      const retried = reportThen('exit', 'retried').pipe(retry(1)).forEach(record);
      await expectCode(retried, kind.actor ? 'ERR_ACTOR_STOPPED' : 'ERR_TASK_EXITED');
      expect(seen).to.deep.equal(kind.actor ? ['plain'] : ['plain', 'retried', 'retried']);
    });
  });

  describe('Settles', () => {
    for (const exitCode of [0, 4]) {
      onWorker(
        `fails with ERR_TASK_EXITED on process.exit(${exitCode}), and the next task ${kind.actor ? 'does too' : 'works'}`,
        async () => {
          const { exit, add } = await kind.open();
          const [failed, next] = [
            expectCode(exit(exitCode), 'ERR_TASK_EXITED'),
            add(1, 2)
              .result()
              .catch((error: any) => error.code),
          ];
          expect(await failed).to.include({ exitCode, task: 'exit' });
          expect(await next).to.equal(kind.actor ? 'ERR_TASK_EXITED' : 3);
        },
      );
    }

    onWorker('fails with ERR_TASK_CRASHED when a timer throws', async () => {
      const error = await expectCode((await kind.open()).crash(), 'ERR_TASK_CRASHED');
      expect(error.exitCode).to.equal(1);
      expect(error.cause)
        .to.be.instanceOf(RangeError)
        .and.include({ message: 'from a timer', code: 'E_TIMER' });
    });

    onWorker('fails with ERR_TASK_CRASHED on an unhandled rejection', async () => {
      const error = await expectCode((await kind.open()).leakRejection(), 'ERR_TASK_CRASHED');
      expect(error.cause.message).to.equal('unhandled');
    });

    it('fails with ERR_TASK_UNKNOWN, and lists the tasks', async () => {
      const error = await expectCode((await kind.open()).echoo(), 'ERR_TASK_UNKNOWN');
      expect(error.message).to.match(/"echoo".*\becho\b/);
    });
  });

  describe('Bounded', () => {
    it('keeps an endless generator a bounded distance ahead of a slow for await', async () => {
      const produced = gate();
      let read = 0;
      for await (const value of (await kind.open()).count(Infinity, produced.id)) {
        expect(value).to.equal(read++);
        if (read % 1000 === 0) await settled(produced);
        expect(produced.arrivals - read).to.be.below(10_000);
        if (read === 12_000) break;
      }
    });

    // An actor's doesn't, as that would block its other calls.
    onPoolWorker('makes this.progress wait, sooner for large values', async () => {
      const produced = gate();
      const iterator = (await kind.open()).flood(produced.id, 100_000)[Symbol.asyncIterator]();
      await iterator.next();
      await settled(produced);
      expect(produced.arrivals).to.be.below(100);
      await iterator.return();
    });

    onWorker('lets a task go on whose credit came back while it was busy', async () => {
      const [{ reportPastCredit }, paused] = [await kind.open(), gate()];
      let received = 0;
      const ended = reportPastCredit(paused.id).forEach(() => received++);
      await until(() => received === 16);
      paused.open();
      await ended;
      expect(received).to.equal(18);
    });

    it('keeps timers firing under an endless flood', async () => {
      let received = 0;
      const subscription = (await kind.open()).count(Infinity).subscribe(() => received++);
      for (let turns = 0; turns < 10; turns++) {
        const before = received;
        await until(() => received > before);
      }
      subscription.unsubscribe();
    });

    it('keeps an endless flood a bounded distance ahead of a slow subscriber', async () => {
      const produced = gate();
      let received = 0;
      const flood = (await kind.open()).count(Infinity, produced.id);
      await flood.pipe(take(1000)).forEach(() => {
        block(1);
        received++;
        expect(produced.arrivals - received).to.be.within(0, 10_000);
      });
    });
  });

  describe('In context', () => {
    it('calls each subscriber with the store that it subscribed in', async () => {
      const { report, throwValue } = await kind.open();
      const storage = new AsyncLocalStorage<string>();
      const stores = (store: string, task: any) =>
        new Promise(resolve => {
          const seen: unknown[] = [];
          const record = () => seen.push(storage.getStore());
          const end = () => resolve(record() && seen);
          storage.run(store, () => task.subscribe({ next: record, error: end, complete: end }));
        });
      const seen = await Promise.all([
        stores('a', report([1], 2)),
        stores('b', throwValue(1)),
        stores('c', report([])),
      ]);
      storage.disable();
      expect(seen).to.deep.equal([['a', 'a', 'a'], ['b'], ['c', 'c']]);
    });
  });

  describe('Quiet', () => {
    const expectOutput = async (code: string, stdout: string) =>
      expect(await program(code)).to.deep.equal({ code: 0, stdout, stderr: '' });

    it('keeps a script alive for its task, and lets it exit without closing anything', () =>
      expectOutput(`${kind.inProgram()}.busy(50).with({ timeout: 60_000 }).subscribe(console.log)`, '50\n'));

    it('adds no signal handler, no global and no warning', () =>
      expectOutput(
        `const tasks = ${kind.inProgram()};
        await Promise.all(Array.from({ length: 12 }, () => tasks.add(1, 2).result()));
        // BullMQ loads tslib, which makes globals of its own helpers.
        const names = added().filter(name => !(name in require('tslib')));
        // While there are threads, two listeners wait for the program's end.
        console.log(names.filter(name => name !== 'exit' && name !== 'beforeExit').join() || 'nothing');`,
        'nothing\n',
      ));

    // A caller or a worker that polls or spins keeps this program from ever ending.
    it('comes to rest once it is idle', () => {
      const workerRests = JSON.stringify(new Gate(false).id);
      return expectOutput(
        `const { arrivals } = require(${JSON.stringify(fixture('gate.cjs'))});
        const { untilAtRest } = require(${JSON.stringify(fixture('rest.cjs'))});
        const tasks = ${kind.inProgram()};
        if (${Boolean(kind.cooperative)}) {
          await tasks.add(1, 2).result();
        } else {
          await tasks.markAtRest(${workerRests}).result();
          while (arrivals(${workerRests}) === 0) await new Promise(resolve => setTimeout(resolve, 20));
        }
        await untilAtRest();
        console.log('at rest');`,
        'at rest\n',
      );
    });
  });

  describe('Values and errors', () => {
    it('gives a thrown error its class, message, cause, fields and stack, and keeps the thread', async () => {
      const { throwRich, where } = await kind.open();
      const thread = await where().result();
      const error = await failure(throwRich());
      expect(error).to.be.instanceOf(RangeError).and.include({ message: 'x', code: 'E_RICH' });
      expect(error.cause).to.be.instanceOf(TypeError).and.include({ message: 'root' });
      expect(error.stack).to.match(/throwRich .*tasks\.cjs:\d+/);
      expect(error.data.toString()).to.equal('hi');
      expect(Object.keys(error)).to.deep.equal(['code', 'data']);
      expect(await where().result()).to.equal(thread);
    });

    it('restores a class that is listed in errors', async () => {
      class QuotaError extends Error {}
      const error = await failure((await kind.open({ errors: [QuotaError] })).throwQuota());
      expect(error).to.be.instanceOf(QuotaError).and.include({ message: 'over', limit: 5 });
    });

    it('delivers what JSON would lose', async () => {
      const value = {
        map: new Map([[1n, new Set([-0])]]),
        date: new Date(1),
        nested: [{ bytes: Buffer.from('hi') }],
      };
      const echoed = await (await kind.open()).echo(value).result();
      expect(echoed).to.deep.equal(value);
      expect(echoed.nested[0].bytes).to.be.instanceOf(Buffer);
    });

    it('fails only the task whose argument, progress value or result is a function', async () => {
      const { echo, reportFunction, returnFunction, add } = await kind.open();
      const errors = [echo(() => {}), reportFunction(), returnFunction()].map(task =>
        expectCode(task, 'ERR_TASK_NOT_CLONEABLE'),
      );
      const next = add(1, 2).result();
      const [argument, progress, result] = await Promise.all(errors);
      expect(argument.message).to.contain('an argument');
      expect(progress.message).to.contain('a progress value');
      expect(result.message).to.contain('a result');
      expect(await next).to.equal(3);
    });
  });
}

/** Waits until a producer has stopped moving. Stopping early only makes a bound easier to keep. */
async function settled(produced: Gate) {
  for (let before = -1; before !== produced.arrivals && produced.arrivals < 50_000; await tick(20))
    before = produced.arrivals;
}

/** A scheduler whose every delay ends when `stop$` emits. */
const schedulerOn = (stop$: Subject<void>): any => ({
  now: Date.now,
  schedule(work: () => void) {
    const action = stop$.subscribe(() => work.call(action));
    return action;
  },
});
