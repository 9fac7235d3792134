import { expect } from 'chai';
import { defer, firstValueFrom, throwError } from 'rxjs';
import { callback, spawn, supervise } from 'rxthreads';
import { afterTest, collect, expectCode, failure, Gate, open, program, until } from '../support';
import { REACHED, STOPPED } from './support';

/** A supervised `Db` that fails to start while `broken` is set, with a record of what it did. */
function supervised(options?: object) {
  const record = { broken: false, starts: 0, statuses: [] as string[] };
  const db: any = supervise(
    defer(
      () => (
        record.starts++,
        spawn(record.broken ? Promise.reject(new Error('broken')) : REACHED, { class: 'Db' })
      ),
    ),
    options,
  );
  db.status$.subscribe((status: string) => record.statuses.push(status));
  afterTest(() => db.close({ force: true }));
  return { db, tasks: db.tasks, record };
}

describe('A supervised actor', () => {
  it('starts at its first call, and again after a death, which fails the open calls', async () => {
    const { db, tasks, record } = supervised();
    expect([record.starts, record.statuses]).to.deep.equal([0, ['idle']]);
    const [, value] = await Promise.all([tasks.set('a', 1).result(), tasks.get('a').result()]);
    await Promise.all([tasks.watch(), tasks.crash()].map(task => expectCode(task, 'ERR_TASK_CRASHED')));
    expect([value, await tasks.get('a').result(), record.starts]).to.deep.equal([1, undefined, 2]);
    await db.close();
    expect(record.statuses).to.deep.equal(['idle', 'starting', 'ready', 'starting', 'ready', 'closed']);
    expect(await collect(db.status$)).to.deep.equal(['closed']);
    await expectCode(tasks.get('a'), STOPPED);
  });

  it('fails the waiting calls after its retries, and tries afresh at the next', async () => {
    const { tasks, record } = supervised({ retries: 2 });
    record.broken = true;
    const errors = await Promise.all(
      [tasks.id(), tasks.id()].map(task => expectCode(task, 'ERR_TASK_LOAD_FAILED')),
    );
    expect([errors[1].cause.message, record.starts]).to.deep.equal(['broken', 3]);
    record.broken = false;
    await tasks.id().result();
    expect(record.statuses).to.deep.equal(['idle', 'starting', 'failed', 'starting', 'ready']);
  });

  it('gives every subscriber its statuses in order, though one of them answers with a call', async () => {
    const db = supervise(
      throwError(() => new Error('no')),
      { retries: 0 },
    );
    const seen: string[] = [];
    let again = 1;
    db.status$.subscribe(status => status === 'failed' && again-- > 0 && void failure(db.tasks.id()));
    db.status$.subscribe(status => seen.push(status));
    await failure(db.tasks.id());
    expect(seen).to.deep.equal(['idle', 'starting', 'failed', 'starting', 'failed']);
  });

  it('never sends a call that was cancelled while it waited, and sends the rest before it closes', async () => {
    const { db, tasks } = supervised();
    const controller = new AbortController();
    tasks.note('unsubscribed').subscribe().unsubscribe();
    const aborted = expectCode(tasks.note('aborted').with({ signal: controller.signal }), 'ERR_TASK_ABORTED');
    controller.abort();
    const [log] = await Promise.all([tasks.log().result(), db.close(), aborted]);
    expect(log).to.deep.equal([]);
  });

  it('fails the waiting calls at a forced close, and starts no more', async () => {
    const { db, tasks, record } = supervised({ retries: Infinity });
    record.broken = true;
    const waiting = expectCode(tasks.id(), STOPPED);
    await until(() => record.starts >= 2);
    await Promise.all([db.close({ timeout: 1 }), waiting]);
    expect(record.statuses).to.deep.equal(['idle', 'starting', 'closed']);
  });

  it('keeps the process alive for a waiting call, and no longer', async () => {
    const { stdout, stderr } = await program(`
      const { spawn, supervise } = require('rxthreads');
      const { tasks } = supervise(spawn(${JSON.stringify(REACHED)}, { class: 'Db' }));
      await tasks.crash().result().catch(() => {});
      console.log(await tasks.watchers().result());
      await tasks.crash().result().catch(() => {});`);
    expect(stdout + stderr).to.equal('0\n');
  });

  describe('as an argument', () => {
    it('is started by the task, and gives its calls the cause if that fails', async () => {
      const [{ db, record }, { tasks }] = [supervised({ retries: 0 }), open({}, REACHED)];
      record.broken = true;
      expect((await expectCode(tasks.call(db, 'id'), STOPPED)).cause.message).to.include('broken');
      record.broken = false;
      expect(await tasks.call(db, 'id').result()).to.equal(await db.tasks.id().result());
    });

    it('is lost to a running task when it dies, but a queued one gets the next', async () => {
      const [{ db }, { tasks }, gate] = [supervised(), open({}, REACHED), new Gate()];
      const running = expectCode(tasks.callTwice(db, 'id', gate.id), STOPPED);
      const queued = tasks.call(db, 'id').result();
      await gate.reached();
      await failure(db.tasks.crash());
      gate.open();
      await running;
      expect(await queued).to.equal(await db.tasks.id().result());
    });

    it('is refused in setup and in a constructor', async () => {
      const { db, record } = supervised();
      const refusal = "a supervised actor can't be given to setup or a constructor";
      const pool = async () =>
        open({ setup: { task: 'keep', args: [{ db }] } }, REACHED)
          .tasks.keep()
          .result();
      expect((await failure(pool())).message).to.include(refusal);
      const actor$ = spawn(REACHED, { class: 'Db', args: [callback(() => {}), db] });
      expect((await failure(firstValueFrom(actor$))).message).to.include(refusal);
      expect(record.starts).to.equal(0);
    });
  });
});
