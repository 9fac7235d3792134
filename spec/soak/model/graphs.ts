// Random graphs of tasks, as plain data so that they shrink and print well. A new kind of node takes a line in
// `graphs` and an entry in `SOURCES` or `WORKS`.
import assert from 'node:assert/strict';
import { PassThrough, pipeline, Readable } from 'node:stream';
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

const node = (kind: string, fields: object) => plain<Graph>({ kind: fc.constant(kind), ...fields });

/** @param keyed whether tasks may have keys, which excuses a deadlock and so could hide a false one */
export function graphs(keyed: boolean) {
  const options = fc.record(
    { priority: fc.nat(2), grace: fc.constantFrom(0, 50), ...(keyed && { key: fc.nat(3) }) },
    { requiredKeys: [], noNullPrototype: true },
  );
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
    // A loop that awaits something else before it subscribes may wait for ever on a key, as docs/pool-rules.md says.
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

/** Graphs over two pools and an actor, joined in ways that a pool can't see through. No two tasks share a key. */
export function crossingGraphs() {
  const options = fc.record(
    { on: fc.constantFrom(0, 0, 0, 1, 1, 2), priority: fc.nat(2), ownKey: fc.boolean() },
    { requiredKeys: ['on'], noNullPrototype: true },
  );
  // The longest outlasts a standstill, once that is hurried.
  const ms = fc.constantFrom(0, 0, 5, 300);
  const echo = node('echo', { cargo, ms, options });
  const rows = node('rows', { cargo, count: fc.constantFrom(0, 1, 3, 40), ms, options });
  const watch = node('watch', { cargo, count: fc.constantFrom(1, 3), options });
  const source = (depth: number): fc.Arbitrary<Graph> =>
    depth === 0 ? rows : fc.oneof(rows, node('relay', { input: input(depth - 1), options }));
  const input = (depth: number) =>
    fc.oneof(
      source(depth),
      ...['late', 'promise', 'subject', 'multicast', 'pipe'].map(kind =>
        node(kind, { input: source(depth) }),
      ),
      node('zipWatchers', { input: watch, options }),
    );
  const work = (depth: number): fc.Arbitrary<Graph> => {
    const inputs = fc.array(input(depth), { minLength: 1, maxLength: 2 });
    const gather = node('gather', { inputs, options });
    if (depth === 0) return fc.oneof(echo, gather);
    const loop = { body: fc.tuple(work(depth - 1)), rounds: fc.nat(1) };
    const piped = node('pipe', { input: source(depth - 1) });
    return fc.oneof(
      gather,
      node('forAwait', { ...loop, over: fc.oneof(source(depth), watch, piped), ms }),
      node('parallelFrom', { ...loop, over: source(depth) }),
      node('ask', { cargo, body: work(depth - 1), options }),
    );
  };
  return fc.oneof(work(1), work(1), work(2));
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
  watch: (world, graph) => world.task('watch', graph.options, graph.cargo, countOf(graph)).task,
  zipWatchers: (world, { input, options }) =>
    rx.zip(stream(world, input), stream(world, { ...input, options })).pipe(
      rx.map(([row]) => row),
      rx.take(countOf(input)),
    ),
  promise: (world, { input }) =>
    rx.timer(1).pipe(
      rx.mergeMap(() => rx.lastValueFrom<unknown[]>(stream(world, input).pipe(rx.toArray()))),
      rx.mergeAll(),
    ),
  subject: (world, { input }) =>
    rx.defer(() => {
      const subject = new rx.Subject();
      const feed = SOURCES.late(world, { kind: 'late', input }).subscribe({
        next: (row: unknown) => subject.next(row),
        error: (error: unknown) => subject.error(error),
        complete: () => subject.complete(),
      });
      return subject.pipe(rx.finalize(() => feed.unsubscribe()));
    }),
  multicast(world, { input }) {
    const shared = SOURCES.late(world, { kind: 'late', input }).pipe(rx.share());
    return rx.merge(shared.pipe(rx.ignoreElements()), shared);
  },
  async *pipe(world, { input }) {
    yield* pipeline(Readable.from(stream(world, input)), new PassThrough({ objectMode: true }), () => {});
  },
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
          if (graph.over.kind === 'watch' && row.n === countOf(graph.over) - 1) break;
        }
      };
      loop().then(
        () => subscriber.complete(),
        error => subscriber.error(error),
      );
      return () => {
        left.next();
        iterator.return().catch(() => {});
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
