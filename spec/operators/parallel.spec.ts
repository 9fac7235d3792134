import { expect } from 'chai';
import {
  count,
  EMPTY,
  from,
  lastValueFrom,
  NEVER,
  Observable,
  of,
  range,
  retry,
  Subject,
  take,
  throwError,
} from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { parallelFrom, parallelMap } from 'rxthreads';
import { collect, exits, failure, Gate, open, until } from '../support';
import { slow } from '../support/slow';

const marbles = (test: Parameters<TestScheduler['run']>[0]) =>
  new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(test);

function* naturals(seen = { read: 0, closed: false }) {
  try {
    for (;;) yield seen.read++;
  } finally {
    seen.closed = true;
  }
}

describe('parallelMap', () => {
  it('emits last values in source order, or as they finish', () =>
    marbles(({ cold, expectObservable }) => {
      const inner = { a: cold('-x---A|'), b: cold('-B|'), c: cold('--|'), d: cold('D|') };
      const run = (ordered: boolean) =>
        cold('abcd|').pipe(parallelMap(key => inner[key], { concurrency: 2, ordered }));
      expectObservable(run(true)).toBe('------(ABD|)');
      expectObservable(run(false)).toBe('---B--(AD|)');
    }));

  it('stops its source and every inner stream on an error', () =>
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const [source, inner] = [cold('ab-----'), { a: cold('------'), b: cold('--#') }];
      expectObservable(source.pipe(parallelMap(key => inner[key], { concurrency: 2 }))).toBe('---#');
      expectSubscriptions(source.subscriptions).toBe('^--!');
      expectSubscriptions(inner.a.subscriptions).toBe('^--!');
    }));

  it('emits the results of tasks alone, undefined included, and passes the index', async () => {
    const { generate } = open({ maxThreads: 2 }).tasks;
    const results$ = of('a', 'b', undefined).pipe(
      parallelMap((value, i) => generate([0], value && value + i)),
    );
    expect(await collect(results$)).to.deep.equal(['a0', 'b1', undefined]);
  });

  it("keeps the task's pool full by default, without overflowing maxQueue", async () => {
    const [pool, gate] = [open({ maxThreads: 3, maxQueue: 0 }), new Gate()];
    const results = collect(range(1, 20).pipe(parallelMap(n => pool.tasks.hold(gate.id, n))));
    await gate.reached(3);
    gate.open();
    expect(await results).to.have.length(20);
  });

  it('takes a task that is piped through retry', async () => {
    const { add } = open().tasks;
    expect(await collect(of(1, 2).pipe(parallelMap(n => add(n, 1).pipe(retry(1)))))).to.deep.equal([2, 3]);
  });

  it('terminates its running tasks when it is unsubscribed', async () => {
    const [pool, running] = [open({ maxThreads: 2 }), new Gate()];
    const subscription = range(0, 10)
      .pipe(parallelMap(() => pool.tasks.spin(running.id)))
      .subscribe();
    await running.reached(2);
    subscription.unsubscribe();
    await until(() => exits(pool).length === 2);
    expect([running.arrivals, pool.stats().tasks.queued]).to.deep.equal([2, 0]);
  });

  slow.it('gets through a million waiting inputs', async () => {
    const first = new Subject<number>();
    const total = lastValueFrom(
      range(0, 1e6).pipe(
        parallelMap(n => (n ? of(n) : first)),
        count(),
      ),
    );
    first.complete();
    expect(await total).to.equal(1e6 - 1);
  });

  it('stops an endless synchronous source', async () => {
    expect(
      await collect(
        from(naturals()).pipe(
          parallelMap(n => of(n)),
          take(2),
        ),
      ),
    ).to.deep.equal([0, 1]);
  });

  it('fails with an error of its source or of project', async () => {
    expect(await failure(throwError(() => 'source').pipe(parallelMap(() => EMPTY)))).to.equal('source');
    expect(await failure(of(null).pipe(parallelMap((value: any) => value.task)))).to.be.instanceOf(TypeError);
  });

  it('throws at once for a wrong option', () => {
    expect(() => parallelMap(() => EMPTY, { concurrency: 0 })).to.throw(RangeError, 'concurrency');
    expect(() => parallelMap(() => EMPTY, { orderd: true } as any)).to.throw(TypeError, 'orderd');
    expect(() => parallelFrom(7 as any, () => EMPTY)).to.throw(TypeError, 'iterable');
  });
});

describe('parallelFrom', () => {
  it('reads an endless iterable only as fast as results leave, and closes it', async () => {
    const [{ add }, seen] = [open().tasks, { read: 0, closed: false }];
    const results = await collect(parallelFrom(naturals(seen), n => add(n, 0)).pipe(take(5000)));
    expect(results.every((result, i) => result === i)).to.equal(true);
    expect(seen.read).to.be.below(5050);
    expect(seen.closed).to.equal(true);
  });

  it('stops reading while one slow early item holds the results back', () => {
    const [seen, first, results] = [{ read: 0, closed: false }, new Subject<number>(), [] as unknown[]];
    parallelFrom(naturals(seen), n => (n === 0 ? first : n < 100 ? of(n) : NEVER), {
      concurrency: 4,
    }).subscribe(n => results.push(n));
    expect(seen.read).to.be.within(4, 40);
    first.complete();
    expect(results).to.have.length(99);
  });

  it('reads an async iterable, and passes on its error', async () => {
    const { add } = open().tasks;
    async function* numbers(fail: boolean) {
      yield* [1, 2, 3];
      if (fail) throw new RangeError('input');
    }
    expect(await collect(parallelFrom(numbers(false), n => add(n, 1)))).to.deep.equal([2, 3, 4]);
    expect(await failure(parallelFrom(numbers(true), n => add(n, 1)))).to.be.instanceOf(RangeError);
  });

  it('keeps to its concurrency', async () => {
    let [active, most] = [0, 0];
    const inner = new Observable(subscriber => {
      most = Math.max(most, ++active);
      setImmediate(() => (active--, subscriber.complete()));
    });
    await collect(parallelFrom('abcdefghij', () => inner, { concurrency: 3 }));
    expect(most).to.equal(3);
  });
});
