import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { Costs } from '../../lib/pool/costs';
import { block, exits, failure, Gate, open, seeded, until } from '../support';
import { slow } from '../support/slow';

describe("grace: 'auto'", () => {
  for (const isolation of slow.isolations) {
    it(`keeps a ${isolation} that is slow to replace, and terminates a runaway all the same`, async () => {
      const pool = open({ grace: 'auto', isolation, setup: { task: 'busy', args: [1000] } });
      const [{ where, hold, reportThenSpin }, gate] = [pool.tasks, new Gate(false)];
      const thread = await where().result();
      expect(pool.options.grace).to.be.at.least(1000);
      const stale = hold(gate.id).subscribe();
      await gate.reached();
      stale.unsubscribe();
      gate.open();
      expect(await where().result()).to.equal(thread);
      await firstValueFrom(reportThenSpin(1));
      await until(() => exits(pool).length === 1);
    });
  }

  it('counts a slow first run and a new setup, and works for one task of a pool that terminates', async () => {
    const [pool, gate] = [open(), new Gate()];
    for (const ms of [1000, 0, 0]) await pool.tasks.busy(ms).result();
    const stale = pool.tasks.hold(gate.id).with({ grace: 'auto' }).subscribe();
    await gate.reached();
    stale.unsubscribe();
    gate.open();
    await pool.tasks.add(1, 2).result();
    expect([pool.options.grace, pool.started()]).to.deep.equal([0, 1]);
    pool.configure({ grace: 'auto', setup: { task: 'busy', args: [1000] } });
    await pool.tasks.add(1, 2).result();
    expect(pool.options.grace).to.be.at.least(1900);
  });

  it('takes runs of one task for one task, whatever their names', async () => {
    const pool = open({ grace: 'auto' });
    for (let run = 0; run < 10; run++) await pool.tasks.busy(5).result();
    const before = pool.options.grace;
    for (let run = 0; run < 10; run++)
      await pool.tasks
        .busy(5)
        .with({ name: `run ${run}` })
        .result();
    expect(pool.options.grace).to.equal(before);
  });

  it('names any other word', () => {
    expect(() => open({ grace: 'soon' as never })).to.throw(TypeError, "milliseconds or 'auto'");
  });

  it('leaves the newest task for a warm thread that is about to be free, beside a cold one that is idle', async () => {
    const pool = open({ grace: 60_000, minThreads: 2, maxThreads: 2 });
    const run = (name: string, ...args: unknown[]) => pool.tasks.anyOf(name, ...args);
    await pool.ready();
    for (const ms of [2000, 0, 0, 0]) await run('busy', ms).result();
    const [warm, gate] = [await run('where').result(), new Gate()];
    const stale = run('hold', gate.id).subscribe();
    await gate.reached();
    stale.unsubscribe();
    const newest = run('where').result();
    gate.open();
    expect(await newest).to.equal(warm);
  });

  it('prefers the warmer of two idle threads', async () => {
    const [pool, gate] = [open({ minThreads: 2, maxThreads: 2 }), new Gate()];
    const run = (name: string, ...args: unknown[]) => pool.tasks.anyOf(name, ...args);
    await pool.ready();
    const other = pool.tasks.hold(gate.id).result();
    for (const ms of [300, 0, 0, 0]) await run('busy', ms).result();
    gate.open();
    const cold = await other;
    expect(await run('where').result()).to.not.equal(cold);
  });

  it('gives it to the cold thread once the warm one is late', async () => {
    const pool = open({ grace: 60_000, minThreads: 2, maxThreads: 2 });
    const run = (name: string, ...args: unknown[]) => pool.tasks.anyOf(name, ...args);
    await pool.ready();
    for (const ms of [100, 0, 0, 0]) await run('busy', ms).result();
    const warm = await run('where').result();
    await firstValueFrom(run('reportThenSpin', 1));
    expect(await run('where').result()).to.not.equal(warm);
  });

  it('gives it to the cold thread at once if its maxWait could run out meanwhile', async () => {
    const pool = open({ grace: 60_000, minThreads: 2, maxThreads: 2 });
    const run = (name: string, ...args: unknown[]) => pool.tasks.anyOf(name, ...args);
    await pool.ready();
    for (const ms of [2000, 0, 0, 0]) await run('busy', ms).result();
    const warm = await run('where').result();
    await firstValueFrom(run('reportThenSpin', 1));
    expect(await run('where').with({ maxWait: 1000 }).result()).to.not.equal(warm);
  });
});

describe('The cost of replacing a thread', () => {
  const costOf = (runs: number[]) => {
    const [costs, thread] = [new Costs(), { ended: 0, firstRuns: new Map() }];
    costs.loaded(100);
    for (const ms of runs) costs.ran({ ...thread, ended: ++thread.ended }, 'task', ms);
    return costs.replacement();
  };

  for (const [title, runs, expected] of [
    ['adds what the first runs lost', [400, 200, 150, 100, 100, 100], 550],
    ['is only the load for work of 5 ms', [5, 5, 5, 5], 100],
    ['is only the load for work of 5 s', [5000, 5000, 5000, 5000], 100],
    ['takes inputs of varying size for no coldness', [900, 10, 300, 20, 1000, 5], 100],
    ['stays short of one huge first input', [60_000, 5, 5], 1600],
    ['assumes little of a single run', [5000], 600],
    ['does not fall for a second run that is as slow as the first', [700, 680], 600],
    ['does not fall for a third either', [400, 450, 420], 530],
  ] as const)
    it(title, () => expect(costOf([...runs])).to.equal(expected));

  it('expects a second run to take as long as the first, up to what a first is assumed to lose', () => {
    const expected = [300, 5000].map(ms => {
      const [costs, thread] = [new Costs(), { ended: 1, firstRuns: new Map() }];
      costs.ran(thread, 'task', ms);
      return costs.runTime(thread, 'task');
    });
    expect(expected).to.deep.equal([300, 500]);
  });

  it('gives more time while first runs keep being cut short, whatever else has run, until one is measured', () => {
    const [costs, thread] = [new Costs(), { ended: 1, firstRuns: new Map() }];
    costs.ran({ ended: 1, firstRuns: new Map() }, 'ping', 0);
    const after = () => (costs.cutShort(thread, 'lazy'), costs.replacement('lazy'));
    expect([costs.replacement('lazy'), after(), after(), after(), after()]).to.deep.equal([
      0, 500, 1000, 1500, 1500,
    ]);
    for (const ms of [700, 100]) costs.ran(thread, 'lazy', ms);
    expect(costs.replacement('lazy')).to.equal(600);
  });
});

describe('A task whose maxWait runs out just as a thread comes free', () => {
  it("expires a task that was written ahead, while the pool's own thread is blocked", async () => {
    const { hold, mark } = open().tasks;
    // A gate in shared memory would keep a task from being written ahead.
    const [running, late, next] = [new Gate(), new Gate(false), new Gate(false)];
    hold(running.id).subscribe();
    await running.reached();
    const failed = failure(mark(late.id).with({ maxWait: 20 }));
    const ran = mark(next.id).result();
    block(40);
    running.open();
    next.blockUntilReached();
    const { code, started } = await failed;
    expect([code, started, late.arrivals]).to.deep.equal(['ERR_TASK_EXPIRED', false, 0]);
    await ran;
  });

  it('either expires or starts, also when it was written ahead', async () => {
    const [pool, random] = [open({ maxThreads: 2, minThreads: 2 }), seeded(1)];
    await pool.ready();

    /** Queues 20 tasks among busy ones, checks that each ran just if it says so, and gives how many ran. */
    async function countStarts(maxWait: () => number, afterQueuing = () => {}) {
      const gates = Array.from({ length: 20 }, () => new Gate(false));
      const tasks = gates.flatMap(gate => [
        pool.tasks.busy(0.5),
        pool.tasks.mark(gate.id, 1).with({ maxWait: maxWait() }),
      ]);
      const settled = tasks.map(task => task.result().catch(({ started }: any) => (started ? 1 : 0)));
      afterQueuing();
      const results = await Promise.all(settled);
      await pool.tasks.add(1, 2).result();
      expect(gates.map(gate => gate.arrivals)).to.deep.equal(results.filter((_, i) => i % 2));
      return gates.filter(gate => gate.arrivals > 0).length;
    }

    // These rounds race, so either outcome is right.
    for (let round = 0; round < 20; round++) await countStarts(() => 1 + 6 * random());

    expect(await countStarts(() => 60_000)).to.equal(20);

    const running = new Gate();
    pool.tasks.hold(running.id).subscribe();
    pool.tasks.hold(running.id).subscribe();
    await running.reached(2);
    const freeThreadsTooLate = () => {
      block(10);
      running.open();
    };
    expect(await countStarts(() => 1, freeThreadsTooLate)).to.equal(0);
  });

  it('counts the start of its thread', async () => {
    const pool = open({ maxWait: 10, setup: { task: 'hold', args: [new Gate().id] } });
    expect(await failure(pool.tasks.add(1, 2))).to.include({ code: 'ERR_TASK_EXPIRED', started: false });
  });
});

describe('The arguments of setup', () => {
  it('are encoded once for all threads, and again after recycle()', async () => {
    let reads = 0;
    const counted = Object.defineProperty({}, 'reads', { enumerable: true, get: () => ++reads });
    const pool = open({ setup: { task: 'echo', args: [counted] } });
    await firstValueFrom(pool.tasks.reportThenSpin(1));
    expect(await pool.tasks.state().result()).to.deep.equal({ reads: 1 });
    await pool.recycle();
    expect(await pool.tasks.state().result()).to.deep.equal({ reads: 2 });
  });
});
