import { expect } from 'chai';
import { spawn as spawnProcess } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { BehaviorSubject, of, Subject } from 'rxjs';
import { spawn, supervise, transfer } from 'rxthreads';
import { actorOf, afterTest, expectCode, failure, folder, Gate, open, until } from '../support';
import { everywhere } from '../support/everywhere';
import { checkMutations } from '../support/mutations';
import { slow } from '../support/slow';
import { REACHED, STOPPED, WHERE } from './support';

function supervised(options: object = {}, source: unknown = REACHED): any {
  const db = supervise(actorOf({ class: 'Db', ...options }, source));
  afterTest(() => db.close({ force: true }).catch(() => {}));
  return db;
}

for (const [where, [source, options]] of Object.entries(WHERE))
  (where === 'in a process' ? slow.describe : describe)(`A call that waits for its actor ${where}`, () => {
    const gather = (values: unknown) => supervised(options, source).tasks.gather(values).result();

    it('fails alone for a stream that fails meanwhile', async () =>
      expect(await failure(gather(createReadStream(join(folder(), 'missing'))))).to.include({
        code: 'ENOENT',
      }));

    it('gets what a Subject emits meanwhile', async () => {
      const values = new Subject();
      const result = gather(values);
      for (const value of [1, 2]) values.next(value);
      values.complete();
      expect(await result).to.deep.equal(['1', '2']);
    });

    it("gets a child's output, and the lines of a readline", async () => {
      const child = spawnProcess(process.execPath, ['-e', 'process.stdout.write("out")']);
      const lines = createInterface(Readable.from(['a\nb\n']));
      expect(await Promise.all([gather(child.stdout), gather(lines)])).to.deep.equal([['out'], ['a', 'b']]);
    });
  });

describe('A call of an actor', () =>
  everywhere([
    [
      'has its arguments as they were when it was subscribed, though it must wait',
      60,
      async ({ supervise, actorOf, load }) =>
        (load ? (await load('values.js')).checkMutations : checkMutations)(
          supervise(actorOf()).tasks.echo,
          20,
        ),
    ],
    [
      'runs once with what it moves when it is subscribed, unsubscribed and subscribed in one tick',
      [
        [1, 8, 2],
        [3, 8, 4],
      ],
      async ({ supervise, actorOf, transfer }) => {
        const { tasks } = supervise(actorOf());
        const rounds = [];
        // The first waits for the actor, and the second finds it ready.
        for (let round = 0; round < 2; round++) {
          const task = tasks.echo(transfer(new ArrayBuffer(8)));
          const before = tasks.takeStep().result();
          task.subscribe().unsubscribe();
          const length = task.result().then((buffer: ArrayBuffer) => buffer.byteLength);
          rounds.push(await Promise.all([before, length, tasks.takeStep().result()]));
        }
        // On the calling thread, other tests have taken steps of the same counter.
        const taken = rounds[0][0] - 1;
        return rounds.map(([first, length, last]) => [first - taken, length, last - taken]);
      },
    ],
  ]));

describe('Calls behind one that moves something', () => {
  it('keep their order and their arguments, and a second move fails alone', async () => {
    const { tasks } = await actorOf({ class: 'Db' }, REACHED).start();
    const [buffer, list] = [transfer(new ArrayBuffer(8)), ['as subscribed', new Error('for the host')]];
    const first = tasks.set('a', buffer).result();
    const again = expectCode(tasks.set('a', buffer), 'ERR_TASK_DETACHED');
    const rest = [tasks.set('a', list).result(), tasks.get('a').result()];
    list[0] = 'changed';
    await Promise.all([first, again]);
    expect((await Promise.all(rest))[1][0]).to.equal('as subscribed');
  });
});

describe('A supervised actor', () => {
  it('gives the next actor to every task that was queued when it crashed', async () => {
    const [db, pool, gate] = [supervised(), open({}, REACHED), new Gate()];
    const first = await db.tasks.id().result();
    const held = pool.tasks.passGate(gate.id).result();
    const queued = Array.from({ length: 200 }, () => pool.tasks.call(db, 'id').result());
    await expectCode(db.tasks.crash(), 'ERR_TASK_CRASHED');
    gate.open();
    const ids = new Set(await Promise.all(queued));
    await held;
    expect([...ids]).to.deep.equal([await db.tasks.id().result()]);
    expect(ids.has(first)).to.equal(false);
  });

  /** One whose only call was cancelled while its `setup` is held at a gate. */
  async function inSetup(hooks: object) {
    const gate = new Gate();
    const db = supervised({ setup: { task: 'passGate', args: [gate.id] }, ...hooks });
    const subscription = db.tasks.id().subscribe();
    await gate.reached();
    subscription.unsubscribe();
    return { db, gate };
  }

  it('runs its teardown if it is closed during its setup', async () => {
    const teardowns = new Gate();
    const { db, gate } = await inSetup({ teardown: { task: 'arrive', args: [teardowns.id] } });
    const closed = db.close();
    await expectCode(db.tasks.id(), STOPPED);
    gate.open();
    await closed;
    expect(teardowns.arrivals).to.equal(1);
  });

  it('does not wait for its setup if it has no teardown, or is closed by force', async () => {
    const teardowns = new Gate();
    const plain = await inSetup({});
    const forced = await inSetup({ teardown: { task: 'arrive', args: [teardowns.id] } });
    await Promise.all([plain.db.close(), forced.db.close({ timeout: 1 })]);
    expect(teardowns.arrivals).to.equal(0);
  });

  it('may itself be supervised', async () => {
    const inner = supervised();
    const outer: any = supervise(new BehaviorSubject(inner));
    expect(await outer.tasks.gather(of(1, 2)).result()).to.deep.equal(['1', '2']);
    await outer.close();
    await expectCode(inner.tasks.id(), STOPPED);
  });

  it('refuses by name what is no actor', async () => {
    const { tasks }: any = supervise(of({}) as never);
    expect((await failure(tasks.id())).message).to.contain('what spawn or attach gives');
  });

  it('starts nothing if it is closed before its first call', async () => {
    const db = supervise(spawn(REACHED));
    const statuses: string[] = [];
    db.status$.subscribe(status => statuses.push(status));
    await db.close();
    await until(() => statuses.length === 2);
    expect(statuses).to.deep.equal(['idle', 'closed']);
  });
});
