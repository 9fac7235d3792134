import { expect } from 'chai';
import fc from 'fast-check';
import { deepStrictEqual } from 'node:assert';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import threads, { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { retry } from 'rxjs';
import { transfer } from 'rxthreads';
import { collect, expectCode, failure, folder, Gate, open, program } from '../support';
import { anyValue, expectSame } from '../support/values';
import { slow } from '../support/slow';

describe('Values', () => {
  it('arrive as structuredClone would deliver them, through shared memory and through the port', async () => {
    const { echo, echoAll, generate } = open().tasks;
    const property = fc.asyncProperty(anyValue, async value => {
      const expected = structuredClone(value);
      deepStrictEqual(await echo(value).result(), expected);
      deepStrictEqual(await collect(generate([value])), [expected]);
      // A shared buffer sends everything beside it through the port.
      deepStrictEqual((await echoAll(value, new SharedArrayBuffer(0)).result())[0], expected);
    });
    await fc.assert(property, { seed: 1, numRuns: slow.count(1500) });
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
    'a long array with a field': Object.assign(new Array(5000).fill(0.5), { extra: true }),
    'a huge sparse array': Object.assign([], { [2 ** 32 - 2]: 1 }),
    'an array of a subclass': class extends Array {}.from({ length: 100 }, Number),
    'a Map of a subclass': new (class extends Map {
      override forEach() {}
    })([[1, 2]]),
    'an instance with a tag': new (class {
      x = 1;
      get [Symbol.toStringTag]() {
        return 'Decimal';
      }
    })(),
    'an old-style error': Object.assign(Object.create(Error.prototype), { message: 'old' }),
    'a field that is named constructor': { constructor: 1, toString: 2 },
    'a resizable buffer': new Uint8Array(new (ArrayBuffer as any)(8, { maxByteLength: 16 })),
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

  it('refuse a view that its buffer has shrunk from', async () => {
    const buffer = new (ArrayBuffer as any)(8, { maxByteLength: 8 });
    const views = [new Uint8Array(buffer, 4, 4), new DataView(buffer, 4, 4)];
    buffer.resize(2);
    for (const view of views) await expectCode(open().tasks.echo(view), 'ERR_TASK_NOT_CLONEABLE');
  });

  for (const isolation of slow.isolations)
    it(`refuse raw JSON and what is marked as uncloneable, for a ${isolation}`, async function () {
      const { markAsUncloneable } = threads as any;
      if (!markAsUncloneable) this.skip();
      const { echo } = open({ isolation }).tasks;
      const marked = [
        { a: 1 },
        new (class Point {
          x = 1;
        })(),
      ];
      marked.forEach(markAsUncloneable);
      for (const value of [...marked, (JSON as any).rawJSON('1')])
        for (const company of [1, Buffer.from('a'), new URL('a:b')]) {
          const { message } = await expectCode(echo({ value, company }), 'ERR_TASK_NOT_CLONEABLE');
          expect(message).to.match(/args\[0]\.value is (marked|from JSON)/);
        }
    });

  it('survive every size around the limits of a run, a record and a request, and many laps of the ring', async () => {
    const { echo, generate } = open().tasks;
    const around = (limit: number, reach: number, step = 1) =>
      Array.from({ length: 2 * reach }, (_, i) => limit + (i - reach) * step);
    const sizes = [
      ...[24, 64, 128, 256, 1024].flatMap(limit => around(limit, 4)),
      ...around(2 ** 19 - 24, 5, 7),
    ];
    for (const size of around(2 ** 22, 2, 7))
      expect(await echo('é'.repeat(size)).result()).to.equal('é'.repeat(size));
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
    for (const task of [echo(deep), nest(100_000)]) await expectCode(task, 'ERR_TASK_NOT_CLONEABLE');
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

  it('keep the identity of what an error or a view refers to', async () => {
    const cause = { data: Buffer.from('hi') };
    const echoed = await open()
      .tasks.echo([new Error('e', { cause }), cause, new Blob(['a'])])
      .result();
    expect(echoed[0].cause).to.equal(echoed[1]);
    expect([echoed[1].data.toString(), await echoed[2].text()]).to.deep.equal(['hi', 'a']);
  });

  it('keep awkward keys in a shape that has become common', async () => {
    const text = JSON.stringify({ 7: 0, '': 1, '"}); throw 1; ({"': 2, '\\': 3, '\u2028': 4, '\ud800': 5 });
    const rows = Array.from({ length: 1000 }, () => JSON.parse(text.replace('""', '"__proto__":{"a":1},""')));
    rows.push(Object.create(rows[0]), { ...rows[0], more: 1 });
    expectSame(await open().tasks.echo(rows).result(), structuredClone(rows));
  });

  for (const flag of ['--disallow-code-generation-from-strings', '--frozen-intrinsics']) {
    it(`stay exact under ${flag}`, async () => {
      const { stdout } = await program(
        `const rows = Array.from({ length: 1000 }, (_, id) => ({ id, valueOf: [{ [id]: 1, toString: id }] }));
        console.log(require('node:util').isDeepStrictEqual(await createPool(TASKS).tasks.echo(rows).result(), rows));`,
        [flag],
      );
      expect(stdout).to.equal('true\n');
    });
  }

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

    it('shares its bytes with a Buffer that overlaps it, and with no other', async () => {
      const text = Buffer.from('abcdef');
      const parts = [text.subarray(0, 3), text.subarray(2, 4), text.subarray(4)];
      const [first, second, third] = await open().tasks.echo(parts).result();
      deepStrictEqual([first, second, third], parts);
      expect(first.buffer).to.equal(second.buffer);
      expect([first.buffer.byteLength, third.buffer.byteLength]).to.deep.equal([4, 2]);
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

    it('moves more buffers than a transfer list is good for', async () => {
      const views = Array.from({ length: 5000 }, (_, i) => Uint16Array.of(i));
      const echoed = await open().tasks.echo(transfer(views)).result();
      expect(echoed.every((view: Uint16Array, i: number) => view[0] === i)).to.equal(true);
      expect([echoed.length, views.filter(view => view.length > 0).length]).to.deep.equal([5000, 0]);
    });

    it('moves a buffer from among many records', async () => {
      const [rows, bytes] = [Array.from({ length: 50_000 }, (_, id) => ({ id })), Uint8Array.of(7)];
      deepStrictEqual(
        await open()
          .tasks.echo([rows, transfer(bytes)])
          .result(),
        [rows, Uint8Array.of(7)],
      );
      expect(bytes).to.have.length(0);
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

  for (const isolation of slow.isolations) {
    it(`that can't be sent from a ${isolation} is said to have been thrown, with its message`, async () => {
      const pool = open({ isolation });
      const thrower = () => {
        throw { message: 'boom', toJSON() {} };
      };
      const { message } = await expectCode(pool.run(thrower), 'ERR_TASK_NOT_CLONEABLE');
      expect(message).to.match(/threw a value that can't be sent: boom/);
      const setup = await expectCode(
        open({ isolation, setup: { task: thrower } }).ready(),
        'ERR_TASK_LOAD_FAILED',
      );
      expect(setup.message).to.contain('boom');
    });
  }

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
