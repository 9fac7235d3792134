// Scenarios whose graphs cross two pools and an actor.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import * as rx from 'rxjs';
import { createPool, spawn } from 'rxthreads';
import { fixture, liveThreads, tick } from '../../support';
import { crossingGraphs, perform } from './graphs';
import { World } from './world';

/** More than any graph needs. With fewer, tasks may rightly wait for ever. */
const ENOUGH = 100;
/** More than the lower bounds allow. */
const PAUSED_READERS = 16;

export const crossings = fc.record(
  {
    graphs: fc.array(crossingGraphs(), { minLength: 1, maxLength: 2 }),
    maxThreads: fc.tuple(fc.integer({ min: 1, max: 2 }), fc.integer({ min: 1, max: 2 })),
    maxLentThreads: fc.constantFrom(ENOUGH, ENOUGH, ENOUGH, ENOUGH, 0, 2),
    /** Which pool or actor is closed by force, how many ms after how many tasks have been made. */
    close: fc.option(fc.tuple(fc.nat(2), fc.nat(150), fc.nat(5)), { freq: 2 }),
  },
  { noNullPrototype: true },
);

type Scenario = typeof crossings extends fc.Arbitrary<infer T> ? T : never;

const worker = { execArgv: [] };

class Crossing extends World {
  readonly pools: any[];
  actor: any;
  /** For each pool and the actor, how many tasks the graphs have made there. */
  readonly made = [0, 0, 0];

  constructor({ maxThreads, maxLentThreads }: Scenario) {
    super({ maxThreads: maxThreads[0], maxLentThreads });
    const { setup } = this.pool.options;
    const options = { maxThreads: maxThreads[1], maxLentThreads, setup, worker };
    this.pools = [this.pool, createPool(fixture('model.cjs'), options)];
    this.model.dependent = true;
  }

  async startActor() {
    const options = { class: 'Tasks', args: [this.folder], worker };
    this.actor = await spawn<any>(fixture('model.cjs'), options as any).start();
  }

  protected override run(name: string, { on, ownKey, priority }: any, id: number, args: unknown[]) {
    this.made[on]++;
    if (on === 2) return this.actor.tasks[name](id, ...args);
    return this.pools[on].run(name, id, ...args).with({ priority, key: ownKey ? id : undefined });
  }

  protected override standing() {
    return JSON.stringify(this.pools.map(pool => [pool.stats().tasks, pool.stats().threads]));
  }

  /** Loops that depend on nothing, and never ask for a second value. */
  pauseReaders() {
    for (let i = 0; i < PAUSED_READERS; i++) {
      const { task } = this.task('watch', { on: 0 }, { filling: 'text', size: 1 }, 1);
      this.made[0]--;
      task[Symbol.asyncIterator]()
        .next()
        .catch(() => {});
    }
  }

  /** Only a graph's tasks can be known to be awaited, so their number stands in for the 128. */
  checkBounds() {
    for (const [index, pool] of this.pools.entries()) {
      const { maxThreads, maxLentThreads } = pool.options;
      const bound = maxThreads + maxLentThreads + 1 + this.made[index];
      assert(pool.stats().threads.busy <= bound, `More than ${bound} threads are busy: ${this.standing()}`);
    }
  }

  /** Called once all have closed. */
  override checkStats() {
    for (const { tasks } of this.pools.map(pool => pool.stats()))
      assert.equal(tasks.queued + tasks.running, 0, 'A task outlives its pool.');
  }

  async close(index: number, force: boolean) {
    if (force) this.model.excused.add(index === 2 ? 'ERR_ACTOR_STOPPED' : 'ERR_POOL_CLOSED');
    let closed = false;
    void [...this.pools, this.actor][index].close({ force }).then(() => (closed = true));
    await this.until(`number ${index} has closed`, () => closed);
    if (index < 2) assert.equal(liveThreads(this.pools[index]), 0);
  }

  override async dispose() {
    await Promise.all([this.pools[1].close({ force: true }), this.actor?.close({ force: true })]);
    await super.dispose();
  }
}

/** @returns how many tasks there were */
export async function play(scenario: Scenario) {
  const { graphs, maxLentThreads, close } = scenario;
  const world = new Crossing(scenario);
  const allEnded = () => (world.checkBounds(), world.open.size === 0);
  try {
    await world.startActor();
    if (maxLentThreads < ENOUGH) world.pauseReaders();
    for (const graph of graphs) world.subscribe(perform(world, graph));
    if (maxLentThreads < ENOUGH) {
      let stalled = false;
      rx.merge(...world.pools.map(pool => pool.events$)).subscribe(({ type }: any) => {
        stalled ||= type === 'stalled';
      });
      await world.until('it reports a stall', () => (world.checkBounds(), stalled));
      for (const index of [0, 1]) await world.close(index, true);
    } else if (close) {
      const [index, ms, tasks] = close;
      await world.until('the close', () => allEnded() || world.made.reduce((a, b) => a + b) >= tasks);
      await tick(ms);
      await world.close(index, true);
    }
    await world.until('every subscription has ended', allEnded);
    for (const index of [1, 2]) await world.close(index, false);
    return await world.finish();
  } finally {
    await world.dispose();
  }
}
