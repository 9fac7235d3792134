import { expect } from 'chai';
import * as sync from 'rxthreads/sync';
import { fixture, open } from '../support';

const { AtomicBigInt64, AtomicBool, AtomicInt8, AtomicInt32 } = sync;

describe('An atomic', () => {
  const highest = {
    AtomicInt8: 127,
    AtomicInt16: 32_767,
    AtomicInt32: 2 ** 31 - 1,
    AtomicUint8: 255,
    AtomicUint16: 65_535,
    AtomicUint32: 2 ** 32 - 1,
    AtomicBigInt64: 2n ** 63n - 1n,
    AtomicBigUint64: 2n ** 64n - 1n,
  };
  for (const [name, max] of Object.entries(highest)) {
    it(`${name} returns old values from its operations, and wraps around`, () => {
      const n = typeof max === 'bigint' ? BigInt : Number;
      const atomic = new sync[name](n(12));
      const olds = [
        atomic.add(n(2)),
        atomic.sub(n(1)),
        atomic.and(n(7)),
        atomic.or(n(8)),
        atomic.xor(n(1)),
        atomic.exchange(n(3)),
      ];
      olds.push(atomic.compareExchange(n(0), n(9)), atomic.compareExchange(n(3), n(9)), atomic.value);
      expect(olds).to.deep.equal([12, 14, 13, 5, 13, 12, 3, 3, 9].map(old => n(old)));
      atomic.value = max;
      const lowest = name.includes('Uint') ? n(0) : -(max as any) - (n(1) as any);
      expect([
        atomic.update((value: any) => value + n(1)),
        sync[name].from(atomic.buffer).value,
      ]).to.deep.equal([lowest, lowest]);
    });
  }

  it('AtomicBool holds true or false', async () => {
    const flag = new AtomicBool();
    const seen = [
      flag.exchange(true),
      flag.compareExchange(false, false),
      flag.update(value => !value),
      await flag.updateAsync(value => !value),
    ];
    expect([...seen, flag.value]).to.deep.equal([false, true, false, true, true]);
  });

  it('runs an update again when another writer got in between', async () => {
    const [atomic, seen] = [new AtomicInt32(1), [] as number[]];
    const result = await atomic.updateAsync(async value => {
      if (seen.push(value) === 1) atomic.value = 10;
      return value * 2;
    });
    expect([seen, result]).to.deep.equal([[1, 10], 20]);
  });

  it('loses no update between threads', async () => {
    const [{ count }, atomic] = [open({ maxThreads: 2 }, fixture('locks.cjs')).tasks, new AtomicInt32()];
    await Promise.all([count(atomic, 1e6).result(), count(atomic, 1e6).result()]);
    expect(atomic.value).to.equal(2e6);
  });

  it('refuses a value of the wrong type, and changes nothing', () => {
    const atomic = new AtomicInt8(1);
    expect(() => atomic.add(0.5)).to.throw(TypeError, 'whole number');
    expect(() => atomic.update((async () => 2) as any)).to.throw(TypeError, 'AtomicInt8');
    expect(() => new AtomicBigInt64(1 as any)).to.throw(TypeError, 'bigint');
    expect(() => new AtomicBool(1 as any)).to.throw(TypeError, 'true or false');
    expect(atomic.value).to.equal(1);
  });
});

describe('Every class of rxthreads/sync', () => {
  const make = (name: string) => (name === 'Semaphore' ? new sync.Semaphore(1) : new sync[name]());

  it('arrives as itself at any depth, both ways, in a module that never imports it', async () => {
    const pool = open();
    const names = Object.keys(sync);
    const objects = names.map(make);
    const seen = await pool
      .run((deep: any) => [...deep.map.values()].map(object => object.constructor.name), {
        map: new Map(objects.entries()),
        pooled: Buffer.from('a'),
      })
      .result();
    expect(seen).to.deep.equal(names);
    const echoed = await pool.tasks.echo([...objects, objects[0]]).result();
    names.forEach((name, i) => expect(echoed[i]).to.be.instanceOf(sync[name]));
    expect(echoed.at(-1)).to.equal(echoed[0]);
    echoed[names.indexOf('AtomicInt8')].add(5);
    expect(objects[names.indexOf('AtomicInt8')].value).to.equal(5);
  });

  it('refuses a buffer of the wrong kind or size', () => {
    for (const name of Object.keys(sync)) {
      expect(() => sync[name].from(new ArrayBuffer(make(name).buffer.byteLength))).to.throw(
        TypeError,
        'SharedArrayBuffer',
      );
      expect(() => sync[name].from(new SharedArrayBuffer(3))).to.throw(RangeError, `${name}.from()`);
    }
    expect(() => sync.Mutex.from(new sync.Notify().buffer)).to.throw(TypeError, 'something else');
  });
});
