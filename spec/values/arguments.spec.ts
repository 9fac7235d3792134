import { expect } from 'chai';
import fc from 'fast-check';
import { callback, registerClass, transfer } from 'rxthreads';
import { registerSerializer } from 'threads/worker';
import { BUDGET_MB, hold } from '../../lib/job/held-envelope';
import { Fingerprint } from '../../lib/values/fingerprint';
import { Money, serializer } from '../fixtures/threads-js/money.cjs';
import { collect, expectCode, fixture, Gate, open, program } from '../support';
import { everywhere, forPoolsAndActors } from '../support/everywhere';
import { changeableValue, checkMutations, mutate } from '../support/mutations';
import { useRedis } from '../support/redis';
import { slow } from '../support/slow';

const MB = 2 ** 20;

class Boxed {
  readonly #content: unknown;

  constructor(content: unknown) {
    this.#content = content;
  }

  get content() {
    return this.#content;
  }
}
registerClass(Boxed, { name: 'Boxed', pack: boxed => boxed.content, unpack: content => new Boxed(content) });

describe('A task gets its arguments as they were when it was subscribed', () => {
  everywhere([
    ...forPoolsAndActors([
      [
        'whatever they are, and whatever the load',
        120,
        async ({ open, load }) =>
          (load ? (await load('values.js')).checkMutations : checkMutations)((await open()).tasks.echo, 40),
      ],
      [
        'and so does setup',
        ['as given', ['first', 'second']],
        async ({ open }) => {
          const given = { text: 'as given', bytes: Uint8Array.of(1) };
          const opened = open({ setup: { task: 'echo', args: [given] } });
          given.text = 'changed';
          given.bytes[0] = 2;
          const pool = await opened;
          const state = await pool
            .run(function (this: any) {
              return this.state;
            })
            .result();
          const list = ['first'];
          const both = [pool.tasks.echo(list).result(), pool.tasks.echo(list.fill('second')).result()];
          return [state.bytes[0] === 1 && state.text, (await Promise.all(both)).flat()];
        },
      ],
    ]),
    [
      'when one array is filled and emptied for each of them',
      1000,
      async ({ open }) => {
        const [pool, batch, counts] = [open(), [] as number[], [] as Promise<number>[]];
        for (let row = 0; row < 1000; row++) {
          if (batch.push(row) < 100) continue;
          counts.push(pool.run((rows: number[]) => rows.length, batch).result());
          batch.length = 0;
        }
        return (await Promise.all(counts)).reduce((a, b) => a + b);
      },
    ],
    [
      'in a broadcast too',
      [['as subscribed'], ['as subscribed']],
      async ({ open, collect, rx }) => {
        const pool = open({ minThreads: 2, maxThreads: 2 });
        const list = ['as subscribed'];
        void pool.ready();
        const results = collect(rx.defer(() => pool.broadcast('echo', list)));
        list.length = 0;
        return results;
      },
    ],
    [
      'beside a buffer that is moved, and is not copied',
      ['as subscribed', 7, true, 0],
      async ({ open, transfer }) => {
        const pixels = new Uint8Array(64);
        const frame = { label: 'as subscribed', pixels, again: pixels };
        const result = open().tasks.echo(transfer(frame)).result();
        frame.label = 'changed';
        pixels[0] = 7;
        const echoed = await result;
        return [echoed.label, echoed.pixels[0], echoed.pixels === echoed.again, pixels.length];
      },
      /process/,
    ],
    [
      'and runs once with what it moves when it is subscribed, unsubscribed and subscribed in one tick',
      [8, 8],
      async ({ open, transfer }) => {
        const pool = open();
        const lengths = [];
        for (let round = 0; round < 2; round++) {
          const task = pool.tasks.echo(transfer(new ArrayBuffer(8)));
          task.subscribe().unsubscribe();
          lengths.push((await task.result()).byteLength);
        }
        return lengths;
      },
    ],
    [
      'and leaves what it would have moved untouched if it is refused',
      ['ERR_POOL_QUEUE_FULL', 8],
      async ({ open, transfer, failure }) => {
        const [{ tasks }, buffer] = [open({ maxQueue: 0 }), new ArrayBuffer(8)];
        const first = tasks.add(1, 2).result();
        const { code } = await failure(tasks.echo(transfer(buffer)));
        await first;
        return [code, buffer.byteLength];
      },
    ],
  ]);

  slow.describe('on another machine', () => {
    const redis = useRedis();
    it('whatever they are', async () =>
      expect(await checkMutations((await redis().serveAndConnect({})).tasks.echo, 15)).to.equal(45));
  });

  it('in a file for the threads package, whose serializers a cold pool does not know it will need', async () => {
    registerSerializer(serializer);
    const [money, pool] = [new Money(21), open({}, fixture('threads-js/module.cjs'))];
    const result = pool.tasks.double(money).result();
    money.cents = () => 0;
    expect((await result).cents()).to.equal(42);
  });

  it('though setup is read again by recycle(), and not by a new thread', async () => {
    const list = ['first'];
    const pool = open({ setup: { task: 'echo', args: [list] }, maxTasksPerThread: 1 });
    list[0] = 'second';
    const before = [await pool.tasks.state().result(), await pool.tasks.state().result()];
    const recycled = pool.recycle();
    list[0] = 'third';
    await recycled;
    expect([...before, await pool.tasks.state().result()].flat()).to.deep.equal(['first', 'first', 'second']);
  });
});

describe('Subscribing', () => {
  it('does not move what pack gives, if the task is cancelled in that tick', () => {
    const buffer = new ArrayBuffer(8);
    open()
      .tasks.echo(new Boxed(transfer(buffer)))
      .subscribe()
      .unsubscribe();
    expect(buffer.byteLength).to.equal(8);
  });

  it('a large task calls no callback of a setup that is running', async () => {
    const called = new Int32Array(new SharedArrayBuffer(4));
    const order: string[] = [];
    const task = async (report: () => Promise<void>, flag: Int32Array) => {
      const answer = report();
      await new Promise(resolve => setImmediate(resolve));
      Atomics.store(flag, 0, 1);
      Atomics.notify(flag, 0);
      await answer;
    };
    const pool = open({ setup: { task, args: [callback(() => order.push('called')), called] } });
    const first = pool.tasks.add(1, 2).result();
    Atomics.wait(called, 0, 0, 20_000);
    const large = pool.tasks.echo(new Uint8Array(5000)).result();
    order.push('subscribed');
    await Promise.all([first, large]);
    expect(order).to.deep.equal(['subscribed', 'called']);
  });

  it("a large task from the stream that gets a loading thread's output repeats and loses nothing", async () => {
    const ran = await program(
      `const step = new Int32Array(new SharedArrayBuffer(4));
      const task = async step => {
        const print = async (line, next) => {
          process.stdout.write(line);
          await new Promise(resolve => setImmediate(resolve));
          Atomics.store(step, 0, next);
          Atomics.notify(step, 0);
        };
        await print('first', 1);
        Atomics.wait(step, 0, 1);
        await print('second', 3);
      };
      const lines = [];
      const results = [];
      const subscribe = () => results.push(pool.run(bytes => bytes.length, new Uint8Array(5000)).result());
      const write = (chunk, _, done) => {
        lines.push(String(chunk));
        if (lines.length === 1) {
          Atomics.store(step, 0, 2);
          Atomics.notify(step, 0);
          Atomics.wait(step, 0, 2);
          subscribe();
        }
        done();
      };
      const stdout = new (require('node:stream').Writable)({ write });
      const pool = createPool(undefined, { maxThreads: 1, setup: { task, args: [step] }, worker: { stdout } });
      subscribe();
      Atomics.wait(step, 0, 0);
      subscribe();
      await results[0];
      console.log(...lines, ...(await Promise.all(results)));`,
    );
    expect(ran).to.deep.equal({ code: 0, stdout: 'first second 5000 5000 5000\n', stderr: '' });
  });
});

describe('The budget for copies', () => {
  function countedFor(value: unknown): number {
    const budget = { used: 0 };
    hold({ args: [value] }, {}, budget);
    return budget.used;
  }

  it('counts what pack gives', () => expect(countedFor(new Boxed(new Uint8Array(MB)))).to.be.at.least(MB));

  it("counts an error's text", () => expect(countedFor(new Error('x'.repeat(MB)))).to.be.at.least(MB));

  it('does not count shared memory', () =>
    expect(countedFor(new Int32Array(new SharedArrayBuffer(MB)))).to.equal(0));

  it('gets back a late copy whose getter ended its job', () => {
    const budget = { used: BUDGET_MB * MB };
    let onRead = () => {};
    const value = {
      get bytes() {
        onRead();
        return new Uint8Array(5000);
      },
    };
    const held = hold({ args: [value] }, {}, budget);
    onRead = () => held.free();
    held.ready();
    expect(budget.used).to.equal(BUDGET_MB * MB);
  });
});

describe('Beyond its budget for copies, a pool', () => {
  /** A pool whose thread is held at a gate, and whose waiting tasks have used up the budget. */
  async function overBudget() {
    const [pool, gate] = [open(), new Gate()];
    const held = pool.tasks.hold(gate.id).result();
    await gate.reached();
    const lengthOf = (value: any) => pool.run((given: any) => given.bytes.length + given.bytes[0], value);
    const filler = { bytes: new Uint8Array(64 * MB) };
    const fillers = Array.from({ length: 4 }, () => lengthOf(filler).subscribe());
    const go = () => {
      for (const subscription of fillers) subscription.unsubscribe();
      gate.open();
      return held;
    };
    return { pool, lengthOf, go };
  }

  it('runs a task whose arguments are unchanged, and fails by name one whose arguments have changed', async () => {
    const { lengthOf, go } = await overBudget();
    const [kept, changed] = [{ bytes: new Uint8Array(5000) }, { bytes: new Uint8Array(5000) }];
    const outcomes = [lengthOf(kept).result(), expectCode(lengthOf(changed), 'ERR_TASK_NOT_CLONEABLE')];
    changed.bytes[4999] = 1;
    await go();
    const [length, error] = await Promise.all(outcomes);
    expect([length, error.started]).to.deep.equal([5000, false]);
    expect(error.message).to.match(/arguments changed while it waited.*256 MB/);
  });

  it('still copies small arguments, still moves, and copies again once there is room', async () => {
    const { pool, lengthOf, go } = await overBudget();
    const [small, moved, later] = [10, 5000, 5000].map(length => ({ bytes: new Uint8Array(length) }));
    const outcomes = [lengthOf(small).result(), lengthOf(transfer(moved)).result()];
    const done = go();
    outcomes.push(lengthOf(later).result());
    for (const { bytes } of [small, moved, later]) bytes[0] = 1;
    await done;
    expect(await Promise.all(outcomes)).to.deep.equal([10, 5001, 5000]);
    expect(await collect(pool.tasks.add(1, 2))).to.deep.equal([3]);
  });

  it('keeps no copy for a task that was next, and has been overtaken', async () => {
    const { lengthOf, go } = await overBudget();
    const overtaken = { bytes: new Uint8Array(5 * MB) };
    const outcomes = [
      expectCode(lengthOf(overtaken).with({ priority: 1 }), 'ERR_TASK_NOT_CLONEABLE'),
      lengthOf({ bytes: new Uint8Array(5 * MB) })
        .with({ priority: 2 })
        .result(),
    ];
    // Only a task that has no copy can notice this.
    overtaken.bytes[0] = 1;
    await go();
    expect((await Promise.all(outcomes))[1]).to.equal(5 * MB);
  });

  slow.it('lets a thread that never rests free the arguments that it has read', async () => {
    const ran = await program(
      `const pool = createPool(undefined, { maxThreads: 1 }), table = new Float64Array(1 << 19);
      await Promise.all(Array.from({ length: 150 }, () => pool.run(() => 1, table).result()));
      gc();
      gc();
      console.log(process.memoryUsage().arrayBuffers < 75 * table.byteLength);`,
      ['--expose-gc'],
    );
    expect(ran).to.deep.equal({ code: 0, stdout: 'true\n', stderr: '' });
  });

  slow.it('keeps no more copies, wherever the shared value lies', async () => {
    const ran = await program(
      `const pool = createPool(undefined, { maxThreads: 1 }), table = new Float64Array(1 << 17).fill(1);
      const forms = [i => [i, { table }], i => ({ deep: [new Map([[i, { table }]])] }), i => [new Error('host'), table]];
      const results = Array.from({ length: 1500 }, (_, i) => pool.run(() => 1, forms[i % 3](i)).result());
      gc();
      console.log(process.memoryUsage().arrayBuffers < 1000 * 2 ** 20, (await Promise.all(results)).length);`,
      ['--expose-gc', '--max-old-space-size=128'],
    );
    expect(ran).to.deep.equal({ code: 0, stdout: 'true 1500\n', stderr: '' });
  });
});

describe('A fingerprint', () => {
  const changes = (value: any, change: (value: any) => unknown) => {
    const before = new Fingerprint(value);
    expect(new Fingerprint(value).equals(before)).to.equal(true);
    change(value);
    return !new Fingerprint(value).equals(before);
  };

  it('is the same for a seeded value until that is changed', () =>
    fc.assert(
      fc.property(changeableValue, value => changes(value, mutate)),
      { seed: 1, numRuns: slow.count(400) },
    ));

  class Hidden {
    #n = 1;
    static pack = (hidden: Hidden) => hidden.#n;
    bump = () => this.#n++;
  }
  registerClass(Hidden, { name: 'Hidden', pack: Hidden.pack, unpack: () => new Hidden() });
  const twin = { n: 1 };
  const long = () => Array.from({ length: 100 }, () => 0.5);
  const ONE_CHANGE: Record<string, [unknown, (value: any) => unknown]> = {
    'a number deep inside': [{ a: [{ b: 1 }] }, value => value.a[0].b++],
    'the sign of a zero': [[0], value => (value[0] = -0)],
    'a string for a number': [[1], value => (value[0] = '1')],
    'the place where two strings meet': [['ab', 'c'], value => value.splice(0, 2, 'a', 'bc')],
    'a key': [{ a: 1 }, value => delete Object.assign(value, { b: 1 }).a],
    'an item of a long array': [long(), value => (value[99] = 1.5)],
    'a field of a long array': [long(), value => (value.name = 'a')],
    'a hole': [[undefined, 1], value => delete value[0]],
    'the last byte of a view': [new Uint8Array(new ArrayBuffer(9), 1, 7), value => value[6]++],
    'a value of a Map': [new Map([[1, 2]]), value => value.set(1, 3)],
    'a member of a Set': [new Set([1]), value => value.add(2)],
    'a date': [new Date(1), value => value.setTime(2)],
    'a URL': [new URL('https://a.test/'), value => (value.pathname = '/b')],
    "an error's cause": [new Error('a', { cause: { n: 1 } }), value => value.cause.n++],
    "an error's stack": [new Error('a'), value => (value.stack = 'b')],
    "a field of an object that has only a built-in's prototype": [
      Object.assign(Object.create(Array.prototype), { 0: 'a' }),
      value => (value[0] = 'b'),
    ],
    'what pack gives': [new Hidden(), value => value.bump()],
    'a repeat for an equal object': [[twin, twin], value => (value[1] = { n: 1 })],
    'one shared buffer for another': [
      [new SharedArrayBuffer(1)],
      value => value.fill(new SharedArrayBuffer(1)),
    ],
  };
  for (const [name, [value, change]] of Object.entries(ONE_CHANGE))
    it(`changes with ${name}`, () => expect(changes(value, change)).to.equal(true));

  it('stays when a getter makes an equal pattern, or an equal view of shared memory, each time', () => {
    const shared = new SharedArrayBuffer(8);
    const value = {
      get fresh() {
        return [new RegExp('a', 'g'), new Int32Array(shared, 4)];
      },
    };
    expect(changes(value, () => {})).to.equal(false);
  });

  it('stays when shared memory is written to', () =>
    expect(changes(new Int32Array(new SharedArrayBuffer(4)), words => words[0]++)).to.equal(false));
});
