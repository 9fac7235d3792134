import { expect } from 'chai';
import fc from 'fast-check';
import { deepStrictEqual } from 'node:assert';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { retry } from 'rxjs';
import { transfer } from 'rxthreads';
import { collect, expectCode, failure, folder, Gate, open } from '../support';
import { anyValue } from '../support/values';

describe('Values', () => {
  it('arrive as structuredClone would deliver them, through shared memory and through the port', async () => {
    const { echo, echoAll, generate } = open().tasks;
    const property = fc.asyncProperty(anyValue, async value => {
      const expected = structuredClone(value);
      deepStrictEqual(await echo(value).result(), expected);
      deepStrictEqual(await collect(generate([value])), [expected]);
      // A regular expression sends everything beside it through the port.
      deepStrictEqual((await echoAll(value, /port/).result())[0], expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  const shared = { n: 1 };
  const bytes = new ArrayBuffer(8);
  const oddities: Record<string, unknown> = {
    '-0': -0,
    NaN: NaN,
    'the ends of 32 bits': [2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1],
    'a lone surrogate': 'a\ud800',
    'a sparse array': Object.assign([], { 2: 1 }),
    'an array with a field': Object.assign([1], { extra: true }),
    'an array with as many fields as holes': Object.assign(new Array(1), { extra: true }),
    'a __proto__ key': JSON.parse('{"__proto__": {"polluted": true}}'),
    'an instance of a class': new (class Point {
      x = 1;
    })(),
    'a getter': Object.defineProperty({}, 'n', { get: () => 1, enumerable: true }),
    'a view of part of a buffer': new Uint8Array(bytes, 2, 2),
    'an empty view': new Float64Array(0),
  };
  for (const [title, value] of Object.entries(oddities)) {
    it(`keep ${title}`, async () =>
      deepStrictEqual(await open().tasks.echo(value).result(), structuredClone(value)));
  }

  it('keep repeated references and cycles, across arguments too', async () => {
    const { echo, echoAll } = open().tasks;
    const cycle: any = {};
    cycle.self = cycle;
    const [a, b] = await echoAll(shared, shared).result();
    const [c, d] = await echo([new Uint8Array(bytes), new Int32Array(bytes)]).result();
    const e = await echo(cycle).result();
    expect([a === b, c.buffer === d.buffer, e.self === e]).to.deep.equal([true, true, true]);
  });

  it('survive every size around the limits of a slot and of a record, and many laps of the ring', async () => {
    const { echo, generate } = open().tasks;
    const sizes = [1040, 2090, 8185, 16_365].flatMap(limit =>
      Array.from({ length: 60 }, (_, i) => limit - 30 + i),
    );
    const values = sizes.flatMap(size => [
      'é'.repeat(size),
      '€'.repeat(size),
      Buffer.alloc(size, size),
      [new Array(size >> 2).fill(1)],
    ]);
    deepStrictEqual(await Promise.all(values.map(value => echo(value).result())), values);
    deepStrictEqual(await collect(generate(values)), values);
  });

  it('refuse a proxy and a symbol, as structuredClone does', async () => {
    const { echo } = open().tasks;
    for (const value of [new Proxy({}, {}), Symbol()])
      await expectCode(echo([value]), 'ERR_TASK_NOT_CLONEABLE');
  });

  it('fail their own task when nested too deep, either way', async () => {
    const { echo, nest, add } = open().tasks;
    let deep: unknown[] = [];
    for (let i = 0; i < 100_000; i++) deep = [deep];
    for (const task of [echo(deep), nest(100_000), nest(7000)])
      await expectCode(task, 'ERR_TASK_NOT_CLONEABLE');
    expect(await add(1, 2).result()).to.equal(3);
  });

  it('survive any nesting up to 1,000 levels', async () => {
    const { echo } = open().tasks;
    for (const depth of [1, 126, 127, 128, 129, 1000]) {
      const text = '[{"a":'.repeat(depth / 2) + '1' + '}]'.repeat(depth / 2);
      expect(JSON.stringify(await echo(JSON.parse(text)).result())).to.equal(text);
    }
  });

  it('stay whole when a getter logs while they are being written', async () => {
    const pool = open({ worker: { stdout: { write() {} } } });
    const value = await pool
      .run(() => ({
        before: 'a',
        get during() {
          return console.log('noise') ?? 'b';
        },
        after: 'c',
      }))
      .result();
    expect(value).to.deep.equal({ before: 'a', during: 'b', after: 'c' });
  });

  it('share a SharedArrayBuffer', async () => {
    const gate = new Gate();
    await open().tasks.mark(gate.id).result();
    expect(gate.arrivals).to.equal(1);
  });

  describe('a Buffer', () => {
    it('arrives with its own bytes and none of the slab, alone, nested or in transfer()', async () => {
      const pool = open();
      const neighbour = Buffer.from('secret');
      const facts = [true, 'hi', 2];
      const hi = () => Buffer.from('hi');
      const listed = hi();
      for (const buffer of [hi(), transfer(hi()), transfer(listed, [listed.buffer])]) {
        expect(await pool.tasks.bufferFacts(buffer).result()).to.deep.equal(facts);
      }
      const original = hi();
      const nested = {
        list: [original],
        map: new Map([[original, new Set([original])]]),
        error: new Error('e', { cause: original }),
      };
      const { list, map, error } = await pool.tasks.echo(nested).result();
      for (const buffer of [list[0], [...map.get(list[0])][0], error.cause]) {
        expect([Buffer.isBuffer(buffer), buffer.toString(), buffer.buffer.byteLength]).to.deep.equal(facts);
      }
      expect([neighbour.toString(), nested.list[0]]).to.deep.equal(['secret', original]);
    });

    it('stays a Buffer when it is large', async () => {
      const echoed = await open()
        .tasks.echo({ data: Buffer.alloc(1 << 20, 7) })
        .result();
      deepStrictEqual(echoed.data, Buffer.alloc(1 << 20, 7));
    });
  });

  describe('transfer()', () => {
    it('moves a buffer from any depth, and back', async () => {
      const { echo, moveBack, movedLength } = open().tasks;
      const [inner, outer] = [new Uint8Array(8), new ArrayBuffer(8)];
      expect((await echo({ deep: [transfer(inner)] }).result()).deep[0]).to.have.length(8);
      expect((await moveBack(transfer(outer)).result()).byteLength).to.equal(8);
      expect([inner.length, outer.byteLength, await movedLength().result()]).to.deep.equal([0, 0, 0]);
    });

    it('moves only what its list names', async () => {
      const [a, b] = [new ArrayBuffer(1), new ArrayBuffer(1)];
      await open()
        .tasks.echo(transfer({ a, b }, [a]))
        .result();
      expect([a.byteLength, b.byteLength]).to.deep.equal([0, 1]);
    });

    it('copies a view of part of a buffer, and the memory of WebAssembly', async () => {
      const part = new Uint8Array(new ArrayBuffer(8), 1, 2);
      const memory = new Uint8Array(new (globalThis as any).WebAssembly.Memory({ initial: 1 }).buffer);
      const echoed = await open()
        .tasks.echo(transfer([part, memory]))
        .result();
      expect([part, memory, ...echoed].map(view => view.length)).to.deep.equal([2, 65_536, 2, 65_536]);
    });

    it('fails a second run with ERR_TASK_DETACHED', async () => {
      await expectCode(
        open()
          .tasks.throwValue(transfer(new ArrayBuffer(8)))
          .pipe(retry(1)),
        'ERR_TASK_DETACHED',
      );
    });

    it('loses nothing when the task ahead is terminated', async () => {
      const [{ spin, echo }, running] = [open().tasks, new Gate()];
      const subscription = spin(running.id).subscribe();
      const result = echo(transfer(new ArrayBuffer(8))).result();
      await running.reached();
      subscription.unsubscribe();
      expect((await result).byteLength).to.equal(8);
    });

    it('moves a MessagePort, once', async () => {
      const { port1, port2 } = new MessageChannel();
      const task = open().tasks.greetPort(transfer(port2));
      await task.result();
      expect(receiveMessageOnPort(port1)).to.deep.equal({ message: 'hello' });
      await expectCode(task, 'ERR_TASK_DETACHED');
    });

    it('moves a FileHandle', async () => {
      const handle = await openFile(join(folder({ 'a.txt': 'text' }), 'a.txt'));
      expect(await open().tasks.readHandle(transfer(handle)).result()).to.equal('text');
    });

    it('is implied for arguments and results by autoTransfer', async () => {
      const { copyBack, movedLength } = open({ autoTransfer: true }).tasks;
      const [moved, kept] = [new Uint8Array(8), new Uint8Array(8)];
      expect(await copyBack(moved).result()).to.have.length(8);
      expect([moved.length, await movedLength().result()]).to.deep.equal([0, 0]);
      await copyBack(kept).with({ autoTransfer: false }).result();
      expect([kept.length, await movedLength().result()]).to.deep.equal([8, 8]);
    });
  });
});

describe('A thrown value', () => {
  it('that is no error arrives as itself', async () => {
    const { throwValue } = open().tasks;
    for (const value of ['text', 0, null, undefined, { code: 1 }])
      expect(await failure(throwValue(value))).to.deep.equal(value);
  });

  it('keeps the errors of an AggregateError', async () => {
    const error = await failure(open().tasks.throwAggregate());
    expect(error).to.be.instanceOf(AggregateError);
    expect(error.errors[0]).to.be.instanceOf(SyntaxError);
    expect(error.errors[1]).to.equal(7);
  });

  it('keeps a cycle of causes', async () => {
    const error = await failure(open().tasks.throwCycle());
    expect(error.cause).to.equal(error);
  });

  it('of an unlisted class arrives as its built-in class, with its fields', async () => {
    expect(await failure(open().tasks.throwQuota()))
      .to.be.instanceOf(Error)
      .and.include({ limit: 5 });
  });

  it('can be a DOMException', async () => {
    expect(await failure(open().tasks.throwDom()))
      .to.be.instanceOf(DOMException)
      .and.include({ name: 'AbortError', code: 20 });
  });
});
