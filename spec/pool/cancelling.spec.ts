import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { interval, lastValueFrom, merge, switchMap, take, tap } from 'rxjs';
import { afterTest, exits, folder, Gate, liveThreads, open, seeded, sink, until } from '../support';
import { slow } from '../support/slow';
import { posix } from '../support/systems';

describe('Cancelling', () => {
  slow.it('never harms the task behind one that is cancelled around its end, 1,000 times', async function () {
    this.timeout(120_000);
    const { busy, mark } = open({ spareThreads: 2 }).tasks;
    const [random, runs] = [seeded(1), new Gate()];
    for (let i = 0; i < 1000; i++) {
      // Most keep their thread, which is the same race at a fiftieth of the cost.
      const first = busy(1)
        .with({ grace: i % 10 ? 60_000 : 0 })
        .subscribe();
      const second = mark(runs.id, i).result();
      const third = busy(0).result();
      for (const end = performance.now() + 0.8 + random() * 0.5; performance.now() < end;);
      first.unsubscribe();
      expect([await second, await third, runs.arrivals]).to.deep.equal([i, 0, i + 1]);
    }
  });

  it('gives the last result of a fast switchMap, within the bound on live threads', async () => {
    const pool = open({ maxThreads: 2 });
    let most = 0;
    const last = await lastValueFrom(
      interval(2).pipe(
        take(500),
        tap(() => (most = Math.max(most, liveThreads(pool)))),
        switchMap(i => (i < 499 ? pool.tasks.spin() : pool.tasks.add(i, 1))),
      ),
    );
    expect(last).to.equal(500);
    expect(most).to.be.within(2, 5);
  });

  it('starts none of the waiting tasks of a merge that is unsubscribed, though a spare is ready', async () => {
    const pool = open();
    const [first, running, waiting] = [new Gate(), new Gate(), new Gate()];
    const warmUp = pool.tasks.spin(first.id).subscribe();
    await first.reached();
    warmUp.unsubscribe();
    const all = merge(
      pool.tasks.spin(running.id),
      ...Array(500).fill(pool.tasks.mark(waiting.id)),
    ).subscribe();
    await until(() => running.arrivals && pool.stats().threads.spare);
    all.unsubscribe();
    await pool.tasks.add(1, 2).result();
    expect(waiting.arrivals).to.equal(0);
  });

  it('terminates no thread for a task that has finished, though its result is unread', async () => {
    const gate = new Gate();
    const pool = open({ setup: { task: 'echo', args: [gate.id] } });
    await pool.ready();
    const first = pool.tasks.add(1, 2).subscribe();
    const second = pool.tasks.holdAtState().result();
    gate.blockUntilReached();
    first.unsubscribe();
    gate.open();
    await second;
    expect(exits(pool)).to.deep.equal([]);
  });

  it('prints what a task logged before it was terminated', async () => {
    const [stdout, stderr, running] = [sink(), sink(), new Gate()];
    const pool = open({ worker: { stdout, stderr } });
    const subscription = pool.tasks.logThenSpin(running.id).subscribe();
    await running.reached();
    subscription.unsubscribe();
    await pool.close();
    expect([stdout.text, stderr.text]).to.deep.equal(['one\ntwo\nthree\n', 'warning\n']);
  });

  posix.it(
    'counts a thread that is stuck in a native call, and close() waits for it, but no task does',
    async () => {
      const [pool, pipe] = [open(), join(folder(), 'pipe')];
      execFileSync('mkfifo', [pipe]);
      const subscription = pool.tasks.readPipe(pipe).subscribe();
      // This opens once the task is inside its call, which returns when it is closed.
      const writer = await openFile(pipe, 'w');
      afterTest(() => writer.close());
      subscription.unsubscribe();
      expect(await pool.tasks.add(1, 2).result()).to.equal(3);
      let closed = false;
      const closing = pool.close().then(() => (closed = true));
      await until(() => liveThreads(pool) === 1);
      expect([pool.stats().threads.stopping, closed]).to.deep.equal([1, false]);
      await Promise.all([writer.close(), closing]);
    },
  );

  slow.it(
    'runs the next task on another thread while a cancelled one is stuck in pbkdf2Sync',
    async function () {
      this.timeout(120_000);
      const [pool, running] = [open(), new Gate()];
      const before = await pool.tasks.where().result();
      const subscription = pool.tasks.native(running.id).subscribe();
      await running.reached();
      subscription.unsubscribe();
      expect(await pool.tasks.where().result()).to.not.equal(before);
      await pool.close();
      expect(liveThreads(pool)).to.equal(0);
    },
  );

  it('keeps a spare once it has terminated a thread, and none if told so', async () => {
    for (const spareThreads of [1, 0]) {
      const [pool, running] = [open({ spareThreads }), new Gate()];
      const subscription = pool.tasks.spin(running.id).subscribe();
      await running.reached();
      expect(pool.started()).to.equal(1);
      subscription.unsubscribe();
      await pool.tasks.add(1, 2).result();
      await until(() => pool.stats().threads.spare === spareThreads && pool.stats().threads.stopping === 0);
      expect(liveThreads(pool)).to.equal(1 + spareThreads);
    }
  });
});
