// Random graphs of tasks, as plain data so that they shrink and print well. A new kind of node takes a line in
// `graphs` and an entry in `SOURCES` or `WORKS`.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import * as rx from 'rxjs';
import { callback, parallelFrom } from 'rxthreads';
import { makeRow, numberOf } from '../../fixtures/model.cjs';
import { tick } from '../../support';
import type { World } from './world';

export interface Graph {
  kind: string;
  [field: string]: any;
}

const MAX_STREAM_BYTES = 6e6;

/** Around the sizes at which a value changes its route: a full credit, half a ring and half the job area. */
const size = fc.oneof(
  { weight: 4, arbitrary: fc.nat(300) },
  { weight: 6, arbitrary: fc.integer({ min: 16_000, max: 70_000 }) },
  { weight: 1, arbitrary: fc.integer({ min: -300, max: 300 }).map(offset => 2 ** 19 + offset) },
  { weight: 1, arbitrary: fc.integer({ min: 1e6, max: 5e6 }) },
);
const plain = <T>(fields: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(fields, { noNullPrototype: true });
const cargo = plain({ filling: fc.constantFrom('text', 'bytes', 'objects'), size });
const ms = fc.constantFrom(0, 0, 5, 30);

/** @param keyed whether tasks may have keys, which excuses a deadlock and so could hide a false one */
export function graphs(keyed: boolean) {
  const options = fc.record(
    { priority: fc.nat(2), grace: fc.constantFrom(0, 50), ...(keyed && { key: fc.nat(3) }) },
    { requiredKeys: [], noNullPrototype: true },
  );
  const node = (kind: string, fields: object) => plain<Graph>({ kind: fc.constant(kind), ...fields });
  const echo = node('echo', { cargo, ms, options });
  const rows = node('rows', { cargo, count: fc.constantFrom(0, 1, 3, 20, 40), ms, options });
  const generator = node('generator', { cargo, count: fc.constantFrom(0, 3, 40) });
  const source = (depth: number): fc.Arbitrary<Graph> =>
    depth === 0 ? rows : fc.oneof(rows, node('relay', { input: input(depth - 1), options }));
  const input = (depth: number) =>
    fc.oneof(source(depth), source(depth), node('late', { input: source(depth) }), generator);
  const work = (depth: number): fc.Arbitrary<Graph> => {
    const gather = node('gather', {
      inputs: fc.array(input(depth), { minLength: 1, maxLength: 2 }),
      options,
    });
    if (depth === 0) return fc.oneof(echo, echo, gather);
    const loop = {
      over: source(1),
      body: fc.array(work(depth - 1), { minLength: 1, maxLength: 2 }),
      rounds: fc.nat(2),
    };
    // A loop that awaits something else before it subscribes may wait for ever on a key, as docs/pools.md says.
    const direct = keyed && { body: fc.tuple(work(0)), rounds: fc.nat(1), ms: fc.constant(0) };
    return fc.oneof(
      echo,
      gather,
      node('forAwait', { ...loop, ms, ...direct }),
      node('parallelFrom', { ...loop, ...direct }),
      node('ask', { cargo, body: work(keyed ? 0 : depth - 1), options }),
    );
  };
  return { single: echo, dependent: work(2) };
}

const countOf = ({ input, count, cargo }: Graph): number =>
  input ? countOf(input) : Math.min(count, Math.floor(MAX_STREAM_BYTES / (cargo.size + 1)));

const numbersOf = (source: Graph) => Array.from({ length: countOf(source) }, (_, n) => n);

/** Each gives a stream of rows. */
const SOURCES: Record<string, (world: World, graph: Graph) => any> = {
  rows: (world, graph) => world.task('rows', graph.options, graph.cargo, countOf(graph), graph.ms).task,
  relay: (world, { input, options }) => world.task('relay', options, stream(world, input)).task,
  async *generator(world, graph) {
    world.generators++;
    try {
      for (const n of numbersOf(graph)) yield makeRow(graph.cargo, n);
    } finally {
      world.generators--;
    }
  },
  late: (world, { input }) => rx.timer(1).pipe(rx.concatMap(() => stream(world, input))),
};

const stream = (world: World, graph: Graph) => SOURCES[graph.kind](world, graph);

/** Checks all that a stream gave, once it has completed. */
const expecting = (expected: unknown[]) =>
  rx.pipe(
    rx.toArray(),
    rx.map(values => assert.deepEqual(values, expected)),
  );

/** What a loop does with a row: in its first rounds, the works of its body, one after another. */
const bodyOf = (world: World, { body, rounds }: Graph, n: number) =>
  n > rounds ? [] : body.map((graph: Graph) => perform(world, graph));

/** Each gives an Observable that emits once, or fails if a value was wrong. */
const WORKS: Record<string, (world: World, graph: Graph) => rx.Observable<unknown>> = {
  echo(world, { cargo, ms, options }) {
    const { id, task } = world.task('echo', options, makeRow(cargo, world.open.size), ms);
    return task.pipe(
      rx.map(numberOf),
      expecting([world.open.size]),
      rx.tap(() => world.completed.add(id)),
    );
  },

  gather(world, { inputs, options }) {
    const { task } = world.task('gather', options, ...inputs.map((input: Graph) => stream(world, input)));
    return task.pipe(expecting([inputs.map(numbersOf)]));
  },

  ask(world, { cargo, body, options }) {
    const left = new rx.ReplaySubject<void>();
    const answer = async (row: unknown) => {
      await rx.lastValueFrom(perform(world, body).pipe(rx.takeUntil(left)));
      return row;
    };
    const { task } = world.task('ask', options, cargo, callback(answer), world.signal);
    return task.pipe(
      expecting([7]),
      rx.finalize(() => left.next()),
    );
  },

  forAwait: (world, graph) =>
    new rx.Observable(subscriber => {
      const iterator = stream(world, graph.over)[Symbol.asyncIterator]();
      const left = new rx.ReplaySubject<void>();
      const loop = async () => {
        for await (const row of iterator) {
          for (const work of bodyOf(world, graph, row.n)) {
            if (graph.ms > 0) await tick(graph.ms);
            await rx.lastValueFrom(work.pipe(rx.takeUntil(left)));
          }
          subscriber.next(numberOf(row));
        }
      };
      loop().then(
        () => subscriber.complete(),
        error => subscriber.error(error),
      );
      return () => {
        left.next();
        void iterator.return();
      };
    }).pipe(expecting(numbersOf(graph.over))),

  parallelFrom: (world, graph) =>
    parallelFrom(stream(world, graph.over), (row: any) =>
      rx.concat(...bodyOf(world, graph, row.n), rx.of(0)).pipe(
        rx.last(),
        rx.map(() => numberOf(row)),
      ),
    ).pipe(expecting(numbersOf(graph.over))),
};

export const perform = (world: World, graph: Graph) => rx.defer(() => WORKS[graph.kind](world, graph));
