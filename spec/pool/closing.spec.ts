import { expect } from 'chai';
import { expectCode, Gate, open } from '../support';

describe('close()', () => {
  it('with dropQueued fails the waiting tasks, and lets the running one finish', async () => {
    const [pool, gate] = [open(), new Gate()];
    const { hold, add } = pool.tasks;
    const running = hold(gate.id, 'done').with({ key: 1 }).result();
    await gate.reached();
    const waiting = [add(1, 2), add(1, 2).with({ key: 1 }), add(1, 2).with({ key: 2 })].map(task =>
      expectCode(task, 'ERR_POOL_CLOSED'),
    );
    const closed = pool.close({ dropQueued: true });
    await Promise.all(waiting);
    gate.open();
    await closed;
    expect(await running).to.equal('done');
  });

  it('with a timeout that is not reached is orderly, and refuses a wrong option', async () => {
    const pool = open();
    const result = pool.tasks.add(1, 2).result();
    expect(() => pool.close({ timeout: -1 })).to.throw(RangeError, 'timeout');
    await pool.close({ timeout: 600_000 });
    expect(await result).to.equal(3);
  });
});
