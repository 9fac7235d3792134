import { expect } from 'chai';
import { createPool } from 'rxthreads';
import { Gate, open } from '../support';
import { hurry } from '../support/hurry';

describe('A new key', () => {
  it('gets a new thread while there is room, and then shares', async () => {
    const [{ where }, threads] = [open({ maxThreads: 4 }).tasks, [] as string[]];
    for (const key of [1, 2, 3, 4, 5]) threads.push(await where().with({ key }).result());
    expect([new Set(threads.slice(0, 4)).size, new Set(threads).size]).to.deep.equal([4, 4]);
  });

  it('holds up no other task while its thread starts, and shares if that never comes', async () => {
    const setups = new Gate();
    const task = (id: SharedArrayBuffer) => {
      if (Atomics.add(new Int32Array(id), 0, 1) > 0) for (;;) Atomics.wait(new Int32Array(id), 1, 0);
    };
    const { where } = open({ maxThreads: 2, setup: { task, args: [setups.id] } }).tasks;
    const thread = await where().with({ key: 1 }).result();
    const order: string[] = [];
    const keyed = where()
      .with({ key: 2 })
      .result()
      .finally(() => order.push('keyed'));
    await where()
      .result()
      .finally(() => order.push('plain'));
    hurry(10);
    expect([await keyed, order]).to.deep.equal([thread, ['plain', 'keyed']]);
  });
});

describe('maxThreads', () => {
  it('is capped, and options shows that', () => {
    const pool = createPool(undefined, { maxThreads: 1e6 });
    expect(pool.options.maxThreads).to.equal(1024);
    pool.configure({ maxThreads: 2000 });
    expect(pool.options.maxThreads).to.equal(1024);
  });
});
