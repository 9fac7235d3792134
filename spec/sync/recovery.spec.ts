import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { Mutex, Semaphore } from 'rxthreads/sync';
import { Account, enterLane, transact, Word } from '../../lib/sync/layout';
import { Ledger } from '../../lib/sync/recovery';
import { exits, failure, fixture, open, seeded, tick, until } from '../support';
import { slow } from '../support/slow';

const LOCKS = fixture('locks.cjs');

async function expectReleased(mutex: Mutex, semaphore: Semaphore, permits: number) {
  expect(await mutex.withLockAsync(guard => guard.abandoned)).to.equal(true);
  expect(mutex.withLock(guard => guard.abandoned)).to.equal(false);
  expect(semaphore.available).to.equal(permits);
}

describe('The locks of a thread that dies', () => {
  for (const ending of ['terminated', 'exit', 'crash']) {
    it(`are released once, and the next holder sees abandoned: ${ending}`, async () => {
      const [mutex, semaphore] = [new Mutex(), new Semaphore(3)];
      const task = open({}, LOCKS).tasks.holdThen(ending, mutex, semaphore);
      await (ending === 'terminated' ? firstValueFrom(task) : failure(task));
      await expectReleased(mutex, semaphore, 3);
    });
  }

  it('are still abandoned for the next guard after tryLock has had a turn', async () => {
    const [mutex, semaphore] = [new Mutex(), new Semaphore(3)];
    mutex.withLock(() => {});
    await failure(open({}, LOCKS).tasks.holdThen('exit', mutex, semaphore));
    // Deno releases them a little after the exit.
    await until(() => semaphore.available === 3);
    for (let turn = 0; turn < 2; turn++) {
      expect(mutex.tryLock()).to.equal(true);
      mutex.unlock();
    }
    await expectReleased(mutex, semaphore, 3);
  });

  it('wake their waiters in another pool', async () => {
    const [mutex, semaphore] = [new Mutex(), new Semaphore(3)];
    const holder = open({}, LOCKS).tasks.holdThen('spin', mutex, semaphore)[Symbol.asyncIterator]();
    await holder.next();
    semaphore.acquire();
    const { call } = open({ maxThreads: 2 }, LOCKS).tasks;
    const waiters = [call(mutex, 'lock'), call(semaphore, 'acquire')].map(task =>
      task[Symbol.asyncIterator](),
    );
    await Promise.all(waiters.map(waiter => waiter.next()));
    await holder.return();
    expect(await Promise.all(waiters.map(async waiter => (await waiter.next()).value))).to.deep.equal([
      true,
      undefined,
    ]);
  });

  it('include those that it made itself, however many others it has used since', async () => {
    const { mutex, semaphore }: any = await firstValueFrom(open({}, LOCKS).tasks.makeAndHold(5000));
    await expectReleased(mutex, semaphore, 1);
  });

  it('include those of its own threads', async () => {
    const [mutex, semaphore] = [new Mutex(), new Semaphore(3)];
    const pool = open({}, LOCKS);
    await firstValueFrom(pool.tasks.holdInNestedPool(mutex, semaphore));
    // The outer thread may release them itself, one by one, as it stops.
    await until(() => exits(pool).length > 0);
    await expectReleased(mutex, semaphore, 3);
  });

  it('are released for a plain script that got them through from()', async () => {
    const [mutex, semaphore] = [new Mutex(), new Semaphore(3)];
    const code = `
      const { Mutex, Semaphore } = require('rxthreads/sync'), { parentPort, workerData: [m, s] } = require('worker_threads');
      Mutex.from(m).lock(); Semaphore.from(s).acquire(); parentPort.postMessage(1); for (;;);`;
    await firstValueFrom(fromWorker(code, { eval: true, workerData: [mutex.buffer, semaphore.buffer] }));
    await expectReleased(mutex, semaphore, 3);
  });

  slow.it(
    'are all back after threads are terminated at random while they take and release in a tight loop',
    async function () {
      this.timeout(120_000);
      const [random, mutex, semaphore] = [seeded(5), new Mutex(), new Semaphore(3)];
      const cell = new Int32Array(new SharedArrayBuffer(8));
      const pools = [open({ maxThreads: 2 }, LOCKS), open({ maxThreads: 2 }, LOCKS)];
      const kill = async (pool: any) => {
        for (let i = 0; i < 20; i++) {
          const delay = random() * 5;
          await new Promise((resolve, reject) => {
            const stop = () => resolve(subscription.unsubscribe());
            const subscription = pool.tasks
              .churn(mutex, semaphore, cell)
              .subscribe({ next: () => tick(delay).then(stop), error: reject });
          });
        }
      };
      await Promise.all([...pools, ...pools].map(kill));
      await Promise.all(pools.map(pool => pool.close()));
      expect([mutex.tryLock(), semaphore.available, cell[0] > 0]).to.deep.equal([true, 3, true]);
    },
  );

  it('are exact whichever instruction of an acquire or a release it dies at', () => {
    const operations = ['load', 'store', 'and', 'compareExchange', 'notify'] as const;
    const real = Object.fromEntries(operations.map(name => [name, Atomics[name]]));
    for (let fatal = 1, died = true; died; fatal++) {
      const semaphore = new Semaphore(2);
      const [words, account] = [new Int32Array(semaphore.buffer), new Int32Array(new SharedArrayBuffer(12))];
      let steps = 0;
      for (const name of operations) {
        (Atomics as any)[name] = (...args: unknown[]) =>
          ++steps === fatal ? expect.fail('dies') : (real[name] as any)(...args);
      }
      try {
        for (const delta of [-1, -1, -1, 1]) transact(words, enterLane(words, 7), account, delta);
        died = false;
      } catch {
        // It died at this step.
      } finally {
        Object.assign(Atomics, real);
      }
      for (let watchers = 0; watchers < 2; watchers++) {
        const ledger = new Ledger();
        ledger.note({ thread: 7, id: 1, words, account });
        ledger.recover();
        expect(
          [semaphore.available, account[Account.Held], words[Word.Lanes]],
          `step ${fatal}`,
        ).to.deep.equal([2, 0, 0]);
      }
    }
  });
});
