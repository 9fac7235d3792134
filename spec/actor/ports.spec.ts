import { expect } from 'chai';
import { on } from 'node:events';
import { MessageChannel, Worker, type MessagePort } from 'node:worker_threads';
import { firstValueFrom, of, tap } from 'rxjs';
import { attach, callback, transfer } from 'rxthreads';
import { expose } from 'rxthreads/worker';
import reached from '../fixtures/reached.cjs';
import { actorOf, afterTest, collect, expectCode, failure, program, seeded, tick, until } from '../support';
import { REACHED, startDb, STOPPED, untilLogged } from './support';

function channel() {
  const { port1, port2 } = new MessageChannel();
  afterTest(() => port1.close());
  return [port1, port2];
}

/** Exposes an object on this thread, and gives the port that leads to it. */
function served(object: object): MessagePort {
  const [port1, port2] = channel();
  expose(object, port1);
  return port2;
}

const attached = (port: MessagePort): Promise<any> => attach(port).start();

describe('An object on a port', () => {
  it('serves several subscriptions, each of which ends alone', async () => {
    const db = new reached.Db();
    const port = served(db);
    const [one, two] = [await attached(port), await attached(port)];
    await Promise.all([
      expectCode(one.tasks.watch(), STOPPED),
      until(() => db.watchers()).then(() => one.close({ force: true })),
    ]);
    expect(await two.tasks.watchers().result()).to.equal(0);
  });

  it('is refused a port that is being served, where each call would run twice', async () => {
    const [port1, port2] = channel();
    const first = expose({ id: () => 1 }, port1);
    expect(() => expose({}, port1)).to.throw(TypeError, 'in use');
    first[Symbol.dispose]();
    expose({ id: () => 2 }, port1);
    first[Symbol.dispose]();
    expect(() => expose({}, port1)).to.throw(TypeError, 'in use');
    expect(await (await attached(port2)).tasks.id().result()).to.equal(2);
  });

  it('takes any number of subscriptions without a warning', async () => {
    const { stdout, stderr } = await program(`
      const { port1, port2 } = new MessageChannel();
      require('rxthreads/worker').expose({}, port1);
      await Promise.all(Array.from({ length: 20 }, () => require('rxthreads').attach(port2).start()));
      port1.close();`);
    expect(stdout + stderr).to.equal('');
  });

  const ENDS: Record<string, () => [MessagePort, () => unknown]> = {
    'it is disposed': () => {
      const [port1, port2] = channel();
      const serving = expose(new reached.Db(), port1);
      return [port2, () => serving[Symbol.dispose]()];
    },
    'its port is closed': () => {
      const port = served(new reached.Db());
      return [port, () => port.close()];
    },
    'its thread is terminated': () => {
      const [port1, port2] = channel();
      const code = `require(${JSON.stringify(REACHED)}).exposeOn(require('node:worker_threads').workerData)`;
      const worker = new Worker(code, { eval: true, workerData: port1, transferList: [port1] });
      return [port2, () => worker.terminate()];
    },
  };
  for (const [title, make] of Object.entries(ENDS))
    it(`fails its Observable, and the open and later calls, when ${title}`, async () => {
      const [port, end] = make();
      let ended: unknown;
      const db: any = await new Promise(next => (ended = expectCode(attach(port).pipe(tap(next)), STOPPED)));
      await expectCode(db.tasks.hang().pipe(tap(end)), STOPPED);
      await Promise.all([ended, expectCode(db.tasks.id(), STOPPED), db.close()]);
    });

  it("cancels a caller's calls, and releases its references, when its port closes", async () => {
    const [db, [port1, port2]] = [await startDb(), channel()];
    await db.tasks.serve(transfer(port1)).result();
    const { tasks } = await attached(port2);
    const held = await tasks.prepare('held').result();
    await expectCode(tasks.watch().pipe(tap(() => port2.close())), STOPPED);
    await untilLogged(db, 'held disposed');
    expect(await db.tasks.watchers().result()).to.equal(0);
    await held.close();
  });

  it('has its calls cleaned up and its references disposed before its actor is', async () => {
    const told: string[] = [];
    const tell = async (event: string) => {
      await tick(event === 'disposing' ? 20 : 0);
      told.push(event);
    };
    const [db, [port1, port2]] = [await startDb({ args: [callback(tell)] }), channel()];
    await db.tasks.serve(transfer(port1)).result();
    const { tasks } = await attached(port2);
    const held = await tasks.prepareWithDisposer().result();
    let closed: unknown;
    await expectCode(tasks.cleanUp().pipe(tap(() => (closed = db.close()))), STOPPED);
    await closed;
    expect(told).to.deep.equal(['cleaned up', 'disposing', 'Db disposed']);
    await expectCode(held.tasks.id(), STOPPED);
  });

  it('shares its keys with an actor that is a plain object, and outlasts it on the calling thread', async () => {
    const [port1, port2] = channel();
    const ran: string[] = [];
    let release = () => {};
    const actor = await actorOf(
      {},
      {
        serve() {
          expose(this, port1);
        },
        hold: () => new Promise<void>(resolve => (release = resolve)),
        note: (entry: string) => ran.push(entry),
      },
    ).start();
    await actor.tasks.serve().result();
    const { tasks } = await attached(port2);
    const held = actor.tasks.hold().with({ key: 'k' }).result();
    await actor.tasks.note('owner').result();
    const keyed = tasks.note('keyed').with({ key: 'k' }).result();
    await tasks.note('free').result();
    release();
    await Promise.all([held, keyed, actor.close()]);
    expect(ran).to.deep.equal(['owner', 'free', 'keyed']);
    expect(await tasks.note('late').result()).to.equal(4);
  });

  it('is not waited for without end, on a port that has closed or where nobody answers', async () => {
    const [[closed], [silent]] = [channel(), channel()];
    await new Promise(resolve => closed.once('close', resolve).close());
    await expectCode(attach(closed), STOPPED);
    const { message } = await expectCode(attach(silent, { startTimeout: 20 }), 'ERR_TASK_LOAD_FAILED');
    expect(message).to.include('did not call expose()');
  });

  it('offers its methods and nothing else', async () => {
    const anything = new Proxy({}, { get: (_, name) => () => name });
    for (const object of [new reached.Db(), { id() {} }, anything]) {
      const { run } = await attached(served(object));
      for (const name of Object.getOwnPropertyNames(Object.prototype))
        await expectCode(run(name), 'ERR_TASK_UNKNOWN');
      expect((await failure(run(() => 1))).message).to.include("an inline function can't be run");
      expect(() => run('id').with({ grace: 0 })).to.throw('grace must be Infinity');
    }
  });
});

describe('A peer that sends nonsense', () => {
  const JUNK = [
    undefined,
    null,
    true,
    -1,
    0,
    1,
    2,
    4,
    8,
    0.5,
    NaN,
    2 ** 40,
    1n,
    '',
    'id',
    'hang',
    '__proto__',
    'constructor',
    ' release',
    '\0{"source":"() => 1"}',
    'cancel',
    'connect',
    'credit',
    'live',
    'job',
    'stop',
    'setup',
    'ready',
    'error',
    'values',
    [],
    [[]],
    [[0, 4]],
    {},
    { length: 2 ** 32 - 1 },
    { toString: 0, valueOf: 0 },
    new ArrayBuffer(9),
  ];

  /** A copy of a real message, with one of its parts swapped for junk, or one of its bytes changed. */
  function corrupt(value: any, random: () => number): unknown {
    const pick = <T>(list: T[]) => list[Math.floor(random() * list.length)];
    if (value instanceof ArrayBuffer && random() < 0.8) {
      const bytes = new Uint8Array(value.slice(0));
      bytes[Math.floor(random() * Math.min(bytes.length, 64))] = random() * 256;
      return bytes.buffer;
    }
    const keys = Object(value) === value ? Object.keys(value) : [];
    if (keys.length === 0 || random() < 0.1) return pick(JUNK);
    const key = pick(keys);
    return Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: corrupt(value[key], random) });
  }

  /** Uses every kind of message that a connection has. */
  const converse = (db: any) => [
    db.tasks
      .sum(
        of(1, 2),
        callback(() => ({ a: [1] })),
        AbortSignal.abort(),
      )
      .result(),
    db.tasks
      .set('k', { list: [1, 'two', new Date(0)] })
      .with({ key: 'k' })
      .result(),
    db.tasks.fail().result(),
    db.tasks.unsendable().result(),
    firstValueFrom(db.tasks.watch()),
    collect<any>(db.tasks.prepareMany()).then(([first]) =>
      first.tasks
        .name()
        .result()
        .then(() => first.close()),
    ),
  ];

  /** Passes a conversation on, spoiling some messages of one side, until that side has nothing more to say. */
  async function spoil(side: 'caller' | 'actor', actorPort: MessagePort, random: () => number) {
    const [near, callerPort] = channel();
    let passed = 0;
    const relay = (from: MessagePort, to: MessagePort, spoils: boolean) =>
      from.on('message', ([session, message]) => {
        passed++;
        to.postMessage([session, spoils && random() < 0.15 ? corrupt(message, random) : message]);
      });
    relay(near, actorPort, side === 'caller');
    relay(actorPort, near, side === 'actor');
    const talk = attached(callerPort).then(db => Promise.allSettled(converse(db)));
    let over = false;
    const ended = talk.catch(() => {}).then(() => (over = true));
    for (let before = -1; !over && before !== passed; await tick(2)) before = passed;
    near.close();
    actorPort.close();
    await ended;
  }

  for (const side of ['caller', 'actor'] as const)
    it(`as the ${side} harms nobody else, and leaves nothing open`, async () => {
      const db = new reached.Db();
      const { tasks } = await attached(served(db));
      for (let seed = 1; seed <= 150; seed++)
        await spoil(side, served(db), seeded(Math.imul(seed, 0x9e3779b1)));
      await until(() => db.watchers() === 0);
      expect(await tasks.id().with({ key: 'k' }).result()).to.equal(db.id());
      expect(db.log()).to.include('progress disposed');
      expect(Object.keys(Object.prototype)).to.deep.equal([]);
    });

  it("has its connection ended, and can't use the owner's commands", async () => {
    const db = await startDb();
    const huge = { length: 2 ** 32 - 1 };
    for (const message of [
      null,
      { type: 'stop' },
      { type: 'setup', setup: { target: '\0{"source":"() => process.exit()"}', args: [0, []] } },
      {
        type: 'job',
        job: 1,
        target: 'id',
        flags: 0,
        envelope: [0, []],
        live: { places: huge, firsts: [0, []] },
      },
      Object.assign([undefined, 1, 'id', 0, undefined, undefined, 2 ** 32 - 9], huge),
    ]) {
      const [port1, port2] = channel();
      await db.tasks.serve(transfer(port1)).result();
      const heard = on(port2, 'message');
      const guest = await attached(port2);
      const [[session]] = (await heard.next()).value;
      port2.postMessage([session, message]);
      await expectCode(guest.tasks.id(), STOPPED);
    }
    expect(await db.tasks.log().result()).to.deep.equal([]);
  });
});
