import { expect } from 'chai';
import { from, of, Subject, throwError } from 'rxjs';
import { parallelFrom, parallelMap } from 'rxthreads';
import { fakeTask } from 'rxthreads/testing';
import { collect, exits, Gate, open, tick, until } from '../support';

describe("A task's state", () => {
  it('goes from queued to failed if its file fails to load', async () => {
    const pool = open();
    pool.register('absent', { file: new URL('file:///absent.mjs') });
    const states = await collect<any>(pool.run('absent').state$);
    expect(states.map(state => state.status)).to.deep.equal(['queued', 'failed']);
  });

  it('can be read by a loop', async () => {
    const statuses = [];
    for await (const { status } of open().tasks.report([1], 2).state$) statuses.push(status);
    expect(statuses).to.deep.equal(['queued', 'running', 'running', 'done']);
  });

  it('terminates the thread when a loop is left while it awaits a state', async () => {
    const [pool, gate] = [open(), new Gate()];
    const iterator = pool.tasks.spin(gate.id).state$[Symbol.asyncIterator]();
    expect([(await iterator.next()).value.status, (await iterator.next()).value.status]).to.deep.equal([
      'queued',
      'running',
    ]);
    const awaited = iterator.next();
    void iterator.return();
    expect(await awaited).to.deep.equal({ done: true, value: undefined });
    await until(() => exits(pool).length === 1);
  });

  it('goes straight to failed in a loop that is behind when the signal fires', async () => {
    const [gate, controller] = [new Gate(), new AbortController()];
    const statuses = [];
    for await (const { status } of open().tasks.count(Infinity, gate.id).with({ signal: controller.signal })
      .state$) {
      statuses.push(status);
      if (status !== 'running') continue;
      await until(() => gate.arrivals > 10);
      await tick();
      controller.abort();
    }
    expect(statuses).to.deep.equal(['queued', 'running', 'failed']);
  });

  it('is queued and then failed in a loop whose signal had fired already', async () => {
    const statuses = [];
    for await (const { status } of open().tasks.add().with({ signal: AbortSignal.abort() }).state$)
      statuses.push(status);
    expect(statuses).to.deep.equal(['queued', 'failed']);
  });

  it('lets parallelMap go on after a failure, with the last state of each input', async () => {
    const { add, reportThen } = open().tasks;
    const states = await collect<any>(
      of(1, 0, 2).pipe(parallelMap(n => (n ? add(n, n) : reportThen('throw')).state$)),
    );
    expect(states.map(({ status, result }) => result ?? status)).to.deep.equal([2, 'failed', 4]);
  });

  for (const view of ['state$', 'result$']) {
    const ways = {
      parallelMap: (inputs: number[], project: any) => from(inputs).pipe(parallelMap(project)),
      parallelFrom: (inputs: number[], project: any) => parallelFrom(inputs, project),
    };
    for (const [name, run] of Object.entries(ways)) {
      it(`gives ${name} over ${view} the concurrency of its pool`, async () => {
        const [pool, gate] = [open({ maxThreads: 3 }), new Gate()];
        const all = collect(run(Array(20).fill(0), () => pool.tasks.hold(gate.id)[view]));
        await until(() => gate.arrivals === 3);
        await until(() => pool.stats().tasks.queued === 3);
        gate.open();
        expect(await all).to.have.length(20);
      });
    }
  }

  it('is given by a fake task too', async () => {
    const [result$, states] = [new Subject<string>(), [] as unknown[]];
    fakeTask(result$, of(0.5)).state$.subscribe(state => states.push(state));
    result$.next('found');
    result$.complete();
    expect(states).to.deep.equal([
      { status: 'queued' },
      { status: 'running', progress: undefined },
      { status: 'running', progress: 0.5 },
      { status: 'done', progress: 0.5, result: 'found' },
    ]);
    const failed = await collect(fakeTask(throwError(() => 'broken')).state$);
    expect(failed.at(-1)).to.deep.equal({ status: 'failed', progress: undefined, error: 'broken' });
  });
});
