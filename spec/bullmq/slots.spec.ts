import { expect } from 'chai';
import { ServedJob } from '../../lib/bullmq/server/served-job';
import { Slots } from '../../lib/bullmq/server/slots';
import type { Executor } from '../../lib/task/executor';
import { ColdTask } from '../../lib/task/task';
import { block, tick } from '../support';

describe("A server's slots", () => {
  it('hold jobs ahead by how long tasks run, however late a busy server hears of their ends', async () => {
    let held = 0;
    const slots = new Slots(
      { options: { maxThreads: 2, maxQueue: Infinity } },
      count => (held = count),
      () => {},
    );
    const pool: Executor = { capacity: () => 2, start: () => ({ unsubscribe() {}, hold() {} }) };
    const run = async (runTime: number) => {
      const job = new ServedJob('id', 'client', 'task', () => {});
      slots.add(job, new ColdTask(pool, 'task', []), Infinity, Infinity);
      await tick();
      block(3);
      job.ran(1, runTime);
      job.result(undefined, false);
      await job.done;
    };
    for (let left = 25; left > 0; left--) await run(0.01);
    expect(held).to.equal(64);
    await run(50);
    expect(held).to.equal(2);
  });
});
