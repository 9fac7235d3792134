import { expect } from 'chai';
import { deepStrictEqual } from 'node:assert';
import { Worker } from 'node:worker_threads';
import { block, expectCode, failure, fixture, Gate, open, program, until } from '../support';
import { slow } from '../support/slow';

const MB = 2 ** 20;

/** A pool whose tasks find a gate in `this.state`, as one among their arguments would send them by the port. */
async function withGate() {
  const gate = new Gate();
  const pool = open({ setup: { task: 'echo', args: [gate.id] } });
  await pool.ready();
  const { holdAtState, markAtState, echo } = pool.tasks;
  return { gate, holdAtState, markAtState, echo };
}

describe('Large values', () => {
  it("are written ahead, so a thread works through them while the pool's own is blocked", async () => {
    const { gate, markAtState } = await withGate();
    const values = [
      'x'.repeat(3 * MB),
      Buffer.alloc(MB),
      Array.from({ length: 5000 }, (_, id) => ({ id })),
      new Map(),
    ];
    const done = Promise.all(values.map(value => markAtState(0, value).result()));
    gate.blockUntilReached(values.length);
    expect(await done).to.deep.equal(['', '', '', '']);
  });

  it('are each read once, when they are subscribed', async () => {
    const { gate, holdAtState, echo } = await withGate();
    let encoded = 0;
    const text = 'x'.repeat(MB);
    const value = () => Object.defineProperty({}, 'text', { get: () => (encoded++, text), enumerable: true });
    const done = Promise.all([
      holdAtState().result(),
      ...Array.from({ length: 40 }, () => echo(value()).result()),
    ]);
    expect(encoded).to.equal(40);
    await gate.reached();
    gate.open();
    expect((await done).filter(result => result.text === text)).to.have.length(40);
    expect(encoded).to.equal(40);
  });

  it('leave their room to others once a long task has read them', async () => {
    const gate = new Gate();
    const pool = open({ minThreads: 3, maxThreads: 3, setup: { task: 'echo', args: [gate.id] } });
    await pool.ready();
    const { holdAtState, markAtState } = pool.tasks;
    const text = 'x'.repeat(3.5 * MB);
    const held = [holdAtState(text).result(), holdAtState(text).result()];
    await gate.reached(2);
    const rest = [markAtState(0, text).result(), markAtState(0, text).result()];
    gate.blockUntilReached(4);
    gate.open();
    expect(await Promise.all([...held, ...rest])).to.have.length(4);
  });

  it('that are too large for shared memory are read once too', async () => {
    const { gate, holdAtState, echo } = await withGate();
    let encoded = 0;
    const value = Object.defineProperty({}, 'list', {
      get: () => (encoded++, new Array(MB).fill(0.5)),
      enumerable: true,
    });
    const [held, result] = [holdAtState().result(), echo(value).result()];
    expect(encoded).to.equal(1);
    gate.open();
    await held;
    expect([(await result).list.length, encoded]).to.deep.equal([MB, 1]);
  });

  for (const size of [100_000, MB]) {
    it(`hold a thread back while results of ${size} bytes are unread`, async () => {
      const { gate, markAtState } = await withGate();
      const done = Promise.all(Array.from({ length: 50 }, () => markAtState(size).result()));
      gate.blockUntilReached(2);
      // Looking too early only makes the bound easier to keep.
      for (let before = 0; before !== gate.arrivals; block(50)) before = gate.arrivals;
      expect((gate.arrivals - 1) * size).to.be.at.most(2 * MB);
      expect((await done).every(text => text.length === size)).to.equal(true);
    });
  }

  slow.it('may be 200,000 small Buffers, each with its own bytes', async () => {
    const buffers = Array.from({ length: 200_000 }, (_, i) => Buffer.from(`${i}`));
    const echoed = await open().tasks.echo(buffers).result();
    expect(echoed.every((item: Buffer, i: number) => item.equals(buffers[i]))).to.equal(true);
    deepStrictEqual([echoed.length, echoed[123].buffer.byteLength], [200_000, 3]);
  });

  it('fail alone when something deep in them is a function', async () => {
    const { echo, add } = open().tasks;
    const rows = [...Array.from({ length: 100_000 }, (_, id) => ({ id })), { id() {} }];
    const outcomes = [
      add(1, 2).result(),
      expectCode(echo(rows), 'ERR_TASK_NOT_CLONEABLE'),
      add(3, 4).result(),
    ];
    expect(await Promise.all(outcomes)).to.include.members([3, 7]);
  });

  it('leave no large memory with an idle thread, though it collects no garbage', async () => {
    const pool = open();
    const inUse = () => pool.run(() => process.memoryUsage().arrayBuffers).result();
    const before = await inUse();
    await pool.run((items: number[]) => items.length, new Array(5e6).fill(0.5)).result();
    await until(async () => (await inUse()) < before + 10 * MB);
  });

  slow.it('are not kept alive by one of their strings, nor do dictionaries fill a table', async () => {
    const { stdout, stderr } = await program(
      `const { echo } = createPool(TASKS, { maxThreads: 1 }).tasks, kept = [];
      const heap = () => (gc(), process.memoryUsage().heapUsed + process.memoryUsage().external);
      const round = async n => {
        const row = i => ({ ['a key of its own, '.repeat(4) + n + ' ' + i]: 'a string of some length ' + i });
        kept.push(Object.values((await echo(Array.from({ length: 8000 }, (_, i) => row(i >> 1))).result())[9])[0]);
      };
      await round(0);
      const before = heap();
      for (let n = 1; n <= 20; n++) await round(n);
      console.log(heap() - before < 6e6, kept[20]);`,
      ['--expose-gc'],
    );
    expect(stdout + stderr).to.equal('true a string of some length 4\n');
  });
});

describe('A value that leaves the process', () => {
  it('is refused, or arrives as it does on a thread', async () => {
    const [thread, child] = [open().tasks, open({ isolation: 'process' }).tasks];
    const outcome = (task: any) => task.result().catch((error: any) => error.code);
    const { BlockList } = await import('node:net');
    const values = [
      new Headers({ a: 'b' }),
      new Response('a'),
      new BlockList(),
      AbortSignal.abort(),
      new WeakMap(),
    ];
    for (const value of values.map(inner => ({ inner }))) {
      const inChild = await outcome(child.echo(value));
      if (inChild !== 'ERR_TASK_NOT_CLONEABLE') deepStrictEqual(inChild, await outcome(thread.echo(value)));
    }
    expect(await outcome(child.echo(new BlockList()))).to.equal('ERR_TASK_NOT_CLONEABLE');
  });
});

describe('A worker from another version', () => {
  it('fails to load, and the error says why', async () => {
    const older = () =>
      new Worker(fixture('exposed.cjs')).once('message', greeting => delete greeting.version);
    expect((await failure(open({}, older).tasks.add(1, 2))).message).to.contain(
      'different versions of rxthreads',
    );
  });
});
