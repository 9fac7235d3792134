import fc from 'fast-check';
import type { PoolOptions } from 'rxthreads';
import { commands } from './model/commands';
import { crossings, play } from './model/crossing';
import { World } from './model/world';

const FAMILIES = {
  'independent tasks': { dependent: false, keyed: true },
  'tasks that depend on tasks': { dependent: true, keyed: false },
  'tasks that depend on tasks and have keys': { dependent: true, keyed: true },
};

const poolOptions = fc
  .tuple(
    fc.integer({ min: 1, max: 3 }),
    fc.constantFrom('thread', 'thread', 'thread', 'thread', 'process'),
    fc.constantFrom({}, {}, {}, { maxTasksPerThread: 4 }),
    fc.constantFrom({}, {}, { startTimeout: 1500, stopTimeout: 200 }),
  )
  .map(([maxThreads, isolation, recycling, timeouts]): PoolOptions => ({
    maxThreads,
    isolation,
    ...recycling,
    ...timeouts,
  }));

/**
 * Plays random scenarios on real pools. Every subscription must end, rightly or with an error that its scenario
 * excuses, no task may start twice, the counts must add up, and independent tasks must keep to `maxThreads`.
 *
 * @param shrink whether to look for the smallest scenario that fails, which takes long if that is by a hang
 * @returns how many tasks there were
 */
export async function model(family: keyof typeof FAMILIES, seed: number, numRuns: number, shrink = false) {
  let tasks = 0;
  const property = fc.asyncProperty(poolOptions, commands(FAMILIES[family]), async (options, scenario) => {
    const world = new World(options);
    try {
      await fc.asyncModelRun(() => ({ model: world.model, real: world }), scenario);
      tasks += await world.finish();
    } finally {
      await world.dispose();
    }
  });
  await fc.assert(property, { seed, numRuns, endOnFailure: !shrink, includeErrorInReport: true });
  return tasks;
}

/** The same for graphs that cross two pools and an actor. They often stand still, so call `hurry(10)` first. */
export async function crossingModel(seed: number, numRuns: number, shrink = false) {
  let tasks = 0;
  const property = fc.asyncProperty(crossings, async scenario => void (tasks += await play(scenario)));
  await fc.assert(property, { seed, numRuns, endOnFailure: !shrink, includeErrorInReport: true });
  return tasks;
}

export const families = Object.keys(FAMILIES) as (keyof typeof FAMILIES)[];
