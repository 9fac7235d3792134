import { expect } from 'chai';
import { getEventListeners } from 'node:events';
import { Mutex, Notify, Semaphore, WaitGroup } from 'rxthreads/sync';
import { failure, fixture, open, program } from '../support';

const tasks = (maxThreads = 1) => open({ maxThreads }, fixture('locks.cjs')).tasks;

/** Starts a blocking call on a thread. Resolves as the call begins, with a promise of its end. */
const begin = (task: any) =>
  new Promise<{ ended: Promise<void> }>(resolve => {
    const ended = task.forEach(() => resolve({ ended }));
  });

describe('Mutex and Semaphore', () => {
  for (const make of [() => new Mutex(), () => new Semaphore(1)]) {
    it(`exclude other threads: ${make().constructor.name}`, async () => {
      const [{ countUnder }, lock, cell] = [tasks(3), make(), new Int32Array(new SharedArrayBuffer(4))];
      await Promise.all([1, 2, 3].map(() => countUnder(lock, cell, 300_000).result()));
      expect(cell[0]).to.equal(900_000);
    });

    it(`exclude two async holders on one thread, and are released by a throw: ${make().constructor.name}`, async () => {
      const [lock, log]: [any, string[]] = [make(), []];
      const hold = (name: string) =>
        (lock.withLockAsync ?? lock.withPermitAsync).call(lock, async () => {
          log.push(`${name} in`);
          await new Promise(setImmediate);
          log.push(`${name} out`);
          throw name;
        });
      expect(await Promise.all([failure(hold('a')), failure(hold('b'))])).to.deep.equal(['a', 'b']);
      expect(log).to.deep.equal(['a in', 'a out', 'b in', 'b out']);
    });
  }
});

describe('Mutex', () => {
  it('is unlocked by disposing of its guard, but only in that turn', () => {
    const mutex = new Mutex();
    let stale;
    {
      using guard = mutex.lock();
      stale = guard;
      expect([guard.abandoned, mutex.tryLock()]).to.deep.equal([false, false]);
    }
    expect(mutex.tryLock()).to.equal(true);
    stale[Symbol.dispose]();
    expect(mutex.tryLock()).to.equal(false);
    Mutex.from(mutex.buffer).unlock();
    expect(mutex.withLock(() => 'free')).to.equal('free');
  });

  it('refuses an unlock by a thread that does not hold it, and a second blocking lock', async () => {
    const mutex = new Mutex();
    expect(() => mutex.unlock()).to.throw('does not hold');
    mutex.lock();
    expect(() => mutex.lock()).to.throw('not reentrant');
    expect((await failure(tasks().call(mutex, 'unlock'))).message).to.contain('does not hold');
    mutex.unlock();
  });
});

describe('A lock', () => {
  it('refuses an async function where it would let go at the first await', () => {
    expect(() => new Mutex().withLock(async () => {})).to.throw(TypeError, 'withLockAsync');
    expect(() => new Semaphore(1).withPermit(async () => {})).to.throw(TypeError, 'withPermitAsync');
  });

  it('is apart from every other though Math.random is stubbed', () => {
    const { random } = Math;
    Math.random = () => 0.5;
    const locks = [new Mutex(), new Mutex()];
    Math.random = random;
    expect(locks.map(lock => lock.tryLock())).to.deep.equal([true, true]);
  });
});

describe('Semaphore', () => {
  it('counts its permits, and takes a release as a signal', async () => {
    const semaphore = new Semaphore(2);
    expect([
      semaphore.tryAcquire(),
      semaphore.tryAcquire(),
      semaphore.tryAcquire(),
      semaphore.available,
    ]).to.deep.equal([true, true, false, 0]);
    await Promise.all([semaphore.acquireAsync(), tasks().call(semaphore, 'release').result()]);
    expect(semaphore.available).to.equal(0);
  });

  it('refuses a count out of range', () => {
    for (const permits of [-1, 1.5, 2 ** 22])
      expect(() => new Semaphore(permits)).to.throw(RangeError, 'permits');
    expect(() => new Semaphore(undefined as any)).to.throw(TypeError, 'permits');
    expect(() => new Semaphore(2 ** 22 - 1).release()).to.throw(RangeError, 'at most');
  });
});

describe('WaitGroup', () => {
  it('wakes every waiter at zero, even if the count rises again at once', async () => {
    const group = new WaitGroup(1);
    group.add(1);
    const waiting = group.waitAsync();
    await tasks().call(group, 'done').result();
    expect(group.count).to.equal(1);
    group.done();
    group.add(5);
    await waiting;
    const { ended } = await begin(tasks().call(group, 'wait'));
    group.add(-5);
    await ended;
  });

  it('refuses a count below zero, and changes nothing', () => {
    const group = new WaitGroup(1);
    expect(() => group.add(-2)).to.throw(RangeError, '-1');
    expect(() => new WaitGroup(-1)).to.throw(RangeError);
    expect(() => group.add(0.5)).to.throw(TypeError);
    expect(group.count).to.equal(1);
  });
});

describe('Notify', () => {
  it('wakes every waiter, and stays set until reset', async () => {
    const latch = new Notify();
    const { ended } = await begin(tasks().call(latch, 'wait'));
    const waiting = latch.waitAsync();
    latch.notify();
    await Promise.all([ended, waiting, latch.waitAsync()]);
    latch.reset();
    expect(() => latch.wait({ timeout: 0 })).to.throw('timeout');
  });

  it('wakes a waiter though it is reset at once', async () => {
    const latch = new Notify();
    const waiting = latch.waitAsync().then(() => 'woken');
    latch.notify();
    latch.reset();
    expect(await waiting).to.equal('woken');
  });
});

describe('A wait', () => {
  const held = () => {
    const mutex = new Mutex();
    mutex.lock();
    return mutex;
  };
  const waits: [() => any, string][] = [
    [held, 'lock'],
    [() => new Semaphore(0), 'acquire'],
    [() => new WaitGroup(1), 'wait'],
    [() => new Notify(), 'wait'],
  ];
  for (const [make, method] of waits) {
    it(`on a ${make().constructor.name} ends at its timeout or its signal`, async () => {
      const [object, controller] = [make(), new AbortController()];
      const { signal } = controller;
      expect((await failure(tasks().call(object, method, { timeout: 5 }))).name).to.equal('TimeoutError');
      expect((await failure(object[`${method}Async`]({ timeout: 5, signal }))).name).to.equal('TimeoutError');
      expect(getEventListeners(signal, 'abort')).to.have.length(0);
      const aborted = failure(object[`${method}Async`]({ signal }));
      controller.abort('why');
      expect([await aborted, await failure(object[`${method}Async`]({ signal }))]).to.deep.equal([
        'why',
        'why',
      ]);
      expect(() => object[method]({ signal })).to.throw(TypeError, 'signal');
    });
  }

  it('keeps the process alive while it is pending, and no longer, with no RxJS loaded', async () => {
    const { stdout } = await program(`
      const latch = new (require('rxthreads/sync').Notify)();
      setTimeout(() => latch.notify(), 50).unref();
      await latch.waitAsync();
      console.log(require('child_process').execFileSync(process.execPath, ['-p', 'require("rxthreads/sync"), /rxjs/.test(Object.keys(require.cache))']) + 'woken');`);
    expect(stdout).to.equal('false\nwoken\n');
  });
});
