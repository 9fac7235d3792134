import { expect } from 'chai';
import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { firstValueFrom, forkJoin, Observable, of, range, Subject, throwError } from 'rxjs';
import { collect, expectCode, failure, Gate, moduleOf, open, program, until } from '../support';

describe('Task', () => {
  describe('by what its function does', () => {
    const cases: [string, (tasks: any) => any, unknown[], unknown][] = [
      ['returns a value', t => t.add(1, 2), [3], 3],
      ['returns undefined', t => t.echo(undefined), [undefined], undefined],
      ['returns an array', t => t.echo([1, 2]), [[1, 2]], [1, 2]],
      ['returns a promise', t => t.echoLater('a'), ['a'], 'a'],
      ['calls this.progress', t => t.report([1, 2], 3), [1, 2, 3], 3],
      ['is a generator', t => t.generate([1, 2], 3), [1, 2, 3], 3],
      ['is a generator that returns nothing', t => t.generate([1, 2]), [1, 2], undefined],
      ['is an async generator', t => t.generateLater([1, 2], null), [1, 2, null], null],
      ['returns an Observable', t => t.observable([1, 2]), [1, 2], undefined],
      ['returns an interop Observable', t => t.interop([1, 2]), [1, 2], undefined],
      ['returns an async iterable', t => t.readable([1, 2]), [1, 2], undefined],
    ];
    for (const [title, make, values, result] of cases) {
      it(`gives its stream and its result when it ${title}`, async () => {
        const task = make(open().tasks);
        expect(await collect(task)).to.deep.equal(values);
        expect(await collect(task.result$)).to.deep.equal([result]);
        expect(await task.result()).to.deep.equal(result);
        const iterated = [];
        for await (const value of task) iterated.push(value);
        expect(iterated).to.deep.equal(values);
      });
    }

    it('fails with the error of a returned Observable', async () => {
      expect(await failure(open().tasks.failingObservable())).to.be.instanceOf(RangeError);
    });

    it('ignores progress once it has ended', async () => {
      const { reportLate, pending } = open().tasks;
      const [late, seen] = [new Gate(), [] as unknown[]];
      await reportLate(late.id).result();
      const next = pending(new Gate().id).subscribe((value: unknown) => seen.push(value));
      await late.reached();
      await new Promise(setImmediate);
      next.unsubscribe();
      expect(seen).to.deep.equal([]);
    });
  });

  it('tells progress from the result in events$', async () => {
    expect(await collect(open().tasks.generate([1]).events$)).to.deep.equal([
      { type: 'progress', value: 1 },
      { type: 'result', value: undefined },
    ]);
  });

  it('works with forkJoin through result$', async () => {
    const { generate, add } = open().tasks;
    expect(await firstValueFrom(forkJoin([generate([1]).result$, add(1, 2).result$]))).to.deep.equal([
      undefined,
      3,
    ]);
  });

  it('keeps nothing of the inner streams of an Observable that it returned', async () => {
    const { stdout, stderr } = await program(
      `createPool().run(() => {
        const { Observable, concatMap, range } = require('rxjs');
        const refs = [];
        const inner = n => new Observable(subscriber => {
          refs.push(new WeakRef(subscriber));
          setTimeout(() => {
            if (n === 99) gc(), subscriber.next(refs.filter(ref => ref.deref()).length);
            subscriber.complete();
          });
        });
        return range(100).pipe(concatMap(inner));
      }).subscribe(alive => console.log(alive < 10));`,
      ['--expose-gc'],
    );
    expect(stdout + stderr).to.equal('true\n');
  });

  describe('with()', () => {
    it('lays options over the old ones, and leaves the old task alone', async () => {
      const task = open().tasks.exit(1).with({ name: 'first' });
      expect((await failure(task.with({ priority: 1 }))).task).to.equal('first');
      expect((await failure(task.with({ name: 'second' }))).task).to.equal('second');
      expect((await failure(task)).task).to.equal('first');
    });

    it('throws at once for a wrong or misspelt option', () => {
      const task = open().tasks.add(1, 2);
      expect(() => task.with({ timeot: 1 })).to.throw(TypeError, 'timeot');
      expect(() => task.with({ timeout: -1 })).to.throw(RangeError, 'timeout');
      expect(() => task.with({ grace: '1' })).to.throw(TypeError, 'grace');
      expect(() => task.with({ priority: NaN })).to.throw(RangeError, 'priority');
      expect(() => task.with({ signal: {} })).to.throw(TypeError, 'signal');
      expect(() => task.with({ key: {} })).to.throw(TypeError, 'key');
      expect(() => task.result({ timeout: 1 })).to.throw(TypeError, '.with(options)');
    });
  });

  describe('timeout', () => {
    it('does not count time in the queue', async () => {
      const { hold, add, spin } = open({ maxThreads: 1 }).tasks;
      const gate = new Gate();
      hold(gate.id).subscribe();
      const waiting = add(1, 2).with({ timeout: 1000 }).result();
      // A longer timeout runs out elsewhere, so the waiting task has waited longer than its own.
      await expectCode(open().tasks.spin().with({ timeout: 1100 }), 'ERR_TASK_TIMEOUT');
      gate.open();
      expect(await waiting).to.equal(3);
      await expectCode(spin().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
    });

    it('does not count a slow module load', async () => {
      const pool = open(
        { timeout: 1000 },
        moduleOf('await new Promise(r => setTimeout(r, 1500)); export const one = () => 1'),
      );
      expect(await Promise.all([pool.tasks.one().result(), pool.tasks.one().result()])).to.deep.equal([1, 1]);
    });

    it('takes 0 and Infinity for none, and a delay too long for setTimeout', async () => {
      const { busy } = open({ timeout: 1 }).tasks;
      for (const timeout of [0, Infinity, 2 ** 32])
        expect(await busy(20).with({ timeout }).result()).to.equal(20);
    });

    it('is covered by grace', async () => {
      const pool = open({ timeout: 10, grace: 60_000 });
      await expectCode(pool.tasks.untilCancelled(new Gate().id), 'ERR_TASK_TIMEOUT');
      await pool.tasks.add(1, 2).with({ timeout: 0 }).result();
      expect(pool.started()).to.equal(1);
    });
  });

  describe('signal', () => {
    it('starts nothing when it is already aborted', async () => {
      const pool = open();
      await expectCode(pool.tasks.add(1, 2).with({ signal: AbortSignal.abort() }), 'ERR_TASK_ABORTED');
      expect(pool.started()).to.equal(0);
    });

    it('has one listener for 1,000 tasks, and none afterwards', async () => {
      const [{ add }, { signal }] = [open().tasks, new AbortController()];
      const results = Array.from({ length: 1000 }, (_, i) => add(i, 1).with({ signal }).result());
      expect(getEventListeners(signal, 'abort')).to.have.length(1);
      await Promise.all(results);
      expect(getEventListeners(signal, 'abort')).to.have.length(0);
    });
  });

  describe('within grace', () => {
    it('unsubscribes a returned Observable that emits for ever inside subscribe', async () => {
      const [pool, finalized] = [open({ grace: 60_000 }), new Gate()];
      await firstValueFrom(pool.tasks.endlessObservable(finalized.id));
      await pool.tasks.add(1, 2).result();
      expect([finalized.arrivals, pool.started()]).to.deep.equal([1, 1]);
    });

    it('unsubscribes a returned Observable that is silent', async () => {
      const [pool, started, finalized] = [open({ grace: 60_000 }), new Gate(), new Gate()];
      const subscription = pool.tasks.silentObservable(started.id, finalized.id).subscribe();
      await started.reached();
      subscription.unsubscribe();
      await pool.tasks.add(1, 2).result();
      expect([finalized.arrivals, pool.started()]).to.deep.equal([1, 1]);
    });
  });

  describe('for await', () => {
    it('unsubscribes on break', async () => {
      const { reportThenSpin, add } = open().tasks;
      for await (const value of reportThenSpin(1)) if (value === 1) break;
      expect(await add(1, 2).result()).to.equal(3);
    });

    it('throws after the values that came before the error', async () => {
      const seen: unknown[] = [];
      const loop = async () => {
        for await (const value of open().tasks.reportThen('throw', 1, 2)) seen.push(value);
      };
      expect((await failure(loop())).message).to.equal('thrown');
      expect(seen).to.deep.equal([1, 2]);
    });

    it('lets its body run other tasks on the same thread', async () => {
      const { generate, add } = open().tasks;
      const sums = [];
      for await (const value of generate([1, 2, 3])) sums.push(await add(value, 1).result());
      expect(sums).to.deep.equal([2, 3, 4]);
    });
  });

  describe('an Observable argument', () => {
    it('arrives as an async iterable, with the values from before the task started', async () => {
      const { hold, runningSum } = open().tasks;
      const [gate, numbers$, seen] = [new Gate(), new Subject<number>(), [] as unknown[]];
      hold(gate.id).subscribe();
      const done = runningSum(numbers$).forEach((value: unknown) => seen.push(value));
      numbers$.next(1);
      gate.open();
      await until(() => seen.length === 1);
      numbers$.next(2);
      numbers$.complete();
      await done;
      expect(seen).to.deep.equal([1, 3, 'sum 3']);
    });

    it('carries many values', async () => {
      expect(await open().tasks.runningSum(range(1, 20_000)).result()).to.equal('sum 200010000');
    });

    it("has its error thrown in the task's loop", async () => {
      const error = await failure(open().tasks.runningSum(throwError(() => new RangeError('input'))));
      expect(error).to.be.instanceOf(RangeError).and.include({ message: 'input' });
    });

    it('is subscribed with the task, and unsubscribed when it ends', async () => {
      const log: string[] = [];
      const source = new Observable(() => (log.push('subscribed'), () => log.push('unsubscribed')));
      const task = open().run(() => 'ignored', source);
      expect(log).to.deep.equal([]);
      await task.result();
      expect(log).to.deep.equal(['subscribed', 'unsubscribed']);
    });

    it('ends the loop of a task that is cancelled within grace', async () => {
      const [pool, numbers$] = [open({ grace: 60_000 }), new Subject<number>()];
      const first = firstValueFrom(pool.tasks.runningSum(numbers$));
      numbers$.next(1);
      await first;
      await pool.tasks.add(1, 2).result();
      expect(pool.started()).to.equal(1);
    });

    it("fails the task with a value that can't be sent", async () => {
      await expectCode(open().tasks.runningSum(of(1, () => {})), 'ERR_TASK_NOT_CLONEABLE');
    });
  });

  describe('pool.tasks', () => {
    it('can be destructured, awaited, logged and serialized', async () => {
      const { tasks } = open();
      expect(await tasks).to.equal(tasks);
      expect(JSON.stringify(tasks)).to.equal('{}');
      expect(inspect(tasks)).to.be.a('string');
      expect(`${tasks}`).to.equal('[object Tasks]');
      expect([tasks.then, tasks.toJSON, tasks.ngOnDestroy, tasks[Symbol.iterator]]).to.deep.equal(
        Array(4).fill(undefined),
      );
    });

    it("never takes a name for code, or for a member of Object's prototype", async () => {
      const pool = open();
      await expectCode(pool.run('\0{"source":"() => 1"}'), 'ERR_TASK_UNKNOWN');
      await expectCode(pool.run('constructor'), 'ERR_TASK_UNKNOWN');
    });
  });
});
