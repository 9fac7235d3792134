import { expect } from 'chai';
import { once } from 'node:events';
import { firstValueFrom } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { Semaphore } from 'rxthreads/sync';
import { actorOf, collect, failure, fixture, open, until } from '../support';

const PERMITS = fixture('permits.cjs');

const STARTERS: Record<string, (options?: object) => Promise<any>> = {
  'a pool': async options => open(options, PERMITS),
  'an actor': options => actorOf(options, PERMITS).start(),
};

/** Leaves a task running, once it has given its first value. */
const begin = (task: any) => new Promise(next => task.subscribe({ next, error() {} }));

for (const [owner, start] of Object.entries(STARTERS)) {
  describe(`When the thread of ${owner} ends, a permit`, () => {
    for (const name of ['take', 'takeLater', 'takeAndThrow']) {
      it(`stays spent if its task ended by itself: ${name}`, async () => {
        const [worker, semaphore] = [await start(), new Semaphore(3)];
        await Promise.allSettled([worker.tasks[name](semaphore).result()]);
        await worker.close({ force: true });
        expect(semaphore.available).to.equal(2);
      });
    }

    it('stays spent if the task made the semaphore, and was the first to load the locks', async () => {
      const worker = await start();
      const semaphore = await worker.tasks.makeAndTake(2).result();
      await worker.close();
      expect(semaphore.available).to.equal(1);
    });

    it('does not come back to a semaphore that counts items', async () => {
      const [worker, items] = [await start(), new Semaphore(0)];
      for (let i = 0; i < 3; i++) items.release();
      await worker.tasks.take(items, 2).result();
      await begin(worker.tasks.hold(items));
      await worker.close({ force: true });
      expect(items.available).to.equal(0);
    });

    it('comes back only up to the first count', async () => {
      const [worker, semaphore] = [await start(), new Semaphore(3)];
      await begin(worker.tasks.hold(semaphore, 3));
      semaphore.release();
      await worker.close({ force: true });
      expect(semaphore.available).to.equal(3);
    });

    it('comes back from a task that was cut off, without those of earlier tasks', async () => {
      const [worker, semaphore] = [await start(), new Semaphore(5)];
      await worker.tasks.take(semaphore, 2).result();
      await begin(worker.tasks.hold(semaphore));
      await worker.close({ force: true });
      expect(semaphore.available).to.equal(3);
    });

    it('comes back from a cancelled task that stopped in its grace, whatever ran after it', async () => {
      const [worker, semaphore] = [await start({ grace: 20_000 }), new Semaphore(3)];
      await firstValueFrom(worker.tasks.holdUntilCancelled(semaphore));
      await worker.tasks.take(semaphore).result();
      await worker.close();
      expect(semaphore.available).to.equal(2);
    });

    it('comes back from setup, though tasks took and released others', async () => {
      const semaphore = new Semaphore(5);
      const worker = await start({ setup: { task: 'takeLater', args: [semaphore] } });
      await worker.tasks.take(semaphore, 2).result();
      await worker.tasks.give(semaphore).result();
      await worker.close();
      expect(semaphore.available).to.equal(4);
    });

    it('does not come back again if teardown released it', async () => {
      const semaphore = new Semaphore(5);
      const worker = await start({
        setup: { task: 'take', args: [semaphore] },
        teardown: { task: 'give', args: [semaphore] },
      });
      await worker.tasks.take(semaphore, 2).result();
      await worker.close();
      expect(semaphore.available).to.equal(3);
    });

    it('comes back from work that outlived its task', async () => {
      const [worker, semaphore] = [await start(), new Semaphore(2)];
      semaphore.acquire();
      await worker.tasks.borrowInBackground(semaphore).result();
      await worker.tasks.waitInBackground(semaphore).result();
      semaphore.release();
      await until(() => semaphore.available === 0);
      await worker.tasks.take(semaphore, 0).result();
      await worker.close({ force: true });
      expect(semaphore.available).to.equal(2);
    });
  });
}

describe("The permits of an actor's overlapping calls", () => {
  it('are each spent or given back as their own call ended', async () => {
    const [actor, semaphore] = [await STARTERS['an actor'](), new Semaphore(20)];
    const { hold, takeLater, takeBetweenValues } = actor.tasks;
    await Promise.all([
      begin(hold(semaphore, 2)),
      takeLater(semaphore).result(),
      collect(takeBetweenValues(semaphore, 10)),
    ]);
    await actor.close({ force: true });
    expect(semaphore.available).to.equal(9);
  });
});

describe('A permit that a script took', () => {
  const script = (semaphore: Semaphore, rest: string) =>
    fromWorker(
      `const { parentPort, workerData } = require('worker_threads');
       const semaphore = require('rxthreads/sync').Semaphore.from(workerData);
       semaphore.acquire();
       ${rest}`,
      { eval: true, workerData: semaphore.buffer },
    );

  for (const ending of ['', 'process.exit(0)', 'semaphore.withPermit(() => process.exit(0))']) {
    it(`is spent if the script completes: ${ending || 'by itself'}`, async () => {
      const semaphore = new Semaphore(3);
      await collect(script(semaphore, ending));
      expect(semaphore.available).to.equal(2);
    });
  }

  it('comes back if the script fails', async () => {
    const semaphore = new Semaphore(3);
    await failure(script(semaphore, 'process.exit(2)'));
    expect(semaphore.available).to.equal(3);
  });

  it('comes back if the script is terminated', async () => {
    const semaphore = new Semaphore(3);
    const exited = once(process, 'worker').then(([worker]) => once(worker, 'exit'));
    await firstValueFrom(script(semaphore, 'parentPort.postMessage(1); for (;;);'));
    await exited;
    expect(semaphore.available).to.equal(3);
  });
});
