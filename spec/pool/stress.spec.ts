import { expect } from 'chai';
import { chaos } from '../soak/chaos';
import { Gate, open } from '../support';
import { slow } from '../support/slow';

slow.describe('Under stress', function () {
  this.timeout(120_000);

  for (const seed of [1, 2]) {
    it(`no task is lost, repeated or harmed by random cancels, exits and throws: seed ${seed}`, async () => {
      const { completed, failed, cancelled } = await chaos(seed, 20_000, 25);
      expect(completed + failed + cancelled).to.equal(20_000);
      expect(Math.min(completed, failed, cancelled)).to.be.above(100);
    });
  }

  it('a long task among a flood of tiny ones holds up nothing while other threads are free', async () => {
    const gate = new Gate();
    const pool = open({ minThreads: 4, maxThreads: 4, setup: { task: 'echo', args: [gate.id] } });
    const flood = (count: number) =>
      Promise.all(Array.from({ length: count }, (_, i) => pool.tasks.add(i, 1).result()));
    for (let round = 0; round < 100; round++) await flood(2000);
    const block = function (this: any) {
      Atomics.wait(new Int32Array(this.state), 1, 0);
    };
    const long = [1, 2, 3].map(() => pool.run(block).result());
    expect(await flood(2000)).to.have.length(2000);
    gate.open();
    await Promise.all(long);
  });
});
