import { expect } from 'chai';
import { finalize, of, range, Subject, take, tap } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { latestMap } from 'rxthreads';
import { collect, Gate, open } from '../support';

describe('latestMap', () => {
  const marbles = (title: string, source: string, inner: string, expected: string, options?: object) =>
    it(title, () =>
      new TestScheduler((a, b) => expect(a).to.deep.equal(b)).run(({ hot, cold, expectObservable }) => {
        const project = (value: string) => cold(inner, { x: value, y: value.toUpperCase() });
        expectObservable(hot(source).pipe(latestMap(project, options))).toBe(expected);
      }),
    );

  marbles('keeps only the newest of the values that wait', 'abcd------e|', '-y--(x|)', '-A--aD--d--E--(e|)');
  marbles('completes with a source that has nothing running', 'a-----|', '-(x|)', '-a----|');
  marbles("passes on an inner source's error", 'ab----|', '--#', '--#');
  marbles("passes on the source's error at once", 'ab#', '----x|', '--#');
  marbles('counts patience from the first value that waits', 'a-b-c|', '------(x|)', '-----------(c|)', {
    patience: 3,
  });
  marbles('never cuts short an inner source that nothing waits for', 'a|', '------(x|)', '------(a|)', {
    patience: 1,
  });
  marbles('starts patience afresh for each inner source', 'a-b--c|', '----(x|)', '----a---b---(c|)', {
    patience: 4,
  });
  marbles('is switchMap with no patience', 'ab|', '--(x|)', '---(b|)', { patience: 0 });

  it('unsubscribes the old inner source before it starts the next, and the last one with itself', () => {
    const [source, seen] = [new Subject<string>(), [] as string[]];
    const project = (value: string, index: number) =>
      new Subject().pipe(
        tap({ subscribe: () => seen.push(`${value}${index}`) }),
        finalize(() => seen.push(`end ${value}`)),
      );
    const subscription = source.pipe(latestMap(project, { patience: 0 })).subscribe();
    source.next('a');
    source.next('b');
    subscription.unsubscribe();
    expect([...seen, source.observed]).to.deep.equal(['a0', 'end a', 'b1', 'end b', false]);
  });

  it('stops a source that emits synchronously for ever', async () => {
    const values = range(0, Infinity).pipe(
      latestMap(n => of(n)),
      take(3),
    );
    expect(await collect(values)).to.deep.equal([0, 1, 2]);
  });

  it('names a wrong argument', () => {
    expect(() => latestMap(1 as never)).to.throw(TypeError, 'project must be a function');
    expect(() => latestMap(of, { patience: -1 })).to.throw(RangeError, 'patience');
  });

  it('keeps one thread for a burst of tasks', async () => {
    const [pool, gate] = [open({ maxThreads: 2 }), new Gate()];
    const results = collect(of('a', 'b', 'c').pipe(latestMap(key => pool.tasks.hold(gate.id, key))));
    gate.open();
    expect([await results, gate.arrivals, pool.started()]).to.deep.equal([['a', 'c'], 2, 1]);
  });
});
