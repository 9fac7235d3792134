import fc from 'fast-check';
import { tick } from '../../support';
import { graphs, perform, type Graph } from './graphs';
import type { Hook, Model, World } from './world';

type Command = fc.AsyncCommand<Model, World>;

/** A kind of command, from what it is given and what it does. The counts must add up after each. */
function command<T>(
  name: string,
  values: fc.Arbitrary<T>,
  act: (world: World, value: T) => unknown,
  check: (model: Model) => boolean = () => true,
) {
  return values.map((value): Command => ({
    check,
    async run(_, world) {
      await act(world, value);
      world.checkStats();
    },
    toString: () => `${name}(${JSON.stringify(value)})`,
  }));
}

function subscribe(world: World, graph: Graph) {
  const { model } = world;
  model.dependent ||= graph.kind !== 'echo';
  model.keyed ||= JSON.stringify(graph).includes('"key"');
  if (model.dependent && model.keyed) model.excused.add('ERR_POOL_DEADLOCK');
  world.subscribe(perform(world, graph));
}

function cancel({ open }: World, index: number) {
  [...open][index % open.size]?.unsubscribe();
}

function awaitOne(world: World) {
  const { size } = world.open;
  return world.until('a subscription has ended', () => world.open.size < Math.max(size, 1));
}

export function commands({ dependent, keyed }: { dependent: boolean; keyed: boolean }) {
  const { single, dependent: graph } = graphs(keyed);
  const limits = fc.record({ maxThreads: fc.integer({ min: 1, max: 3 }), spareThreads: fc.nat(1) });
  const burst = command('burst', fc.array(single, { minLength: 1, maxLength: 8 }), (world, list) =>
    list.forEach(each => subscribe(world, each)),
  );
  const start = dependent ? command('subscribe', graph, subscribe) : burst;
  const kinds = [
    start,
    start,
    start,
    burst,
    command('cancel', fc.nat(20), cancel),
    command('configure', limits, (world, value) => world.configure(value)),
    command(
      'jam',
      fc.constantFrom<Hook>('setup', 'teardown'),
      (world, hook) => world.jam(hook),
      model => model.timed,
    ),
    command('setUpAgain', fc.constant(null), world => world.setUpAgain()),
    command('pause', fc.constantFrom(0, 10, 150), (_, ms) => tick(ms)),
    command('awaitOne', fc.constant(null), awaitOne),
  ];
  return fc.commands(kinds, { maxCommands: 14, size: 'max' });
}
