import { expect } from 'chai';
import { once } from 'node:events';
import { MessageChannel, Worker } from 'node:worker_threads';
import { firstValueFrom } from 'rxjs';
import { callback, transfer } from 'rxthreads';
import { actorOf, afterTest, expectCode, failure, fixture, Gate, open, program, until } from '../support';
import { slow } from '../support/slow';
import { logOf, REACHED, startDb, STOPPED, untilLogged, WHERE } from './support';

describe('An actor as an argument', () => {
  it('is called while the thread that sent it is blocked', async () => {
    const [db, pool, gate] = [await startDb(), open({}, REACHED), new Gate()];
    await pool.tasks.keep().result();
    const ids = pool.tasks.callTwice(db, 'id', gate.id).result();
    await null;
    gate.blockUntilReached();
    gate.open();
    expect(await ids).to.deep.equal(Array(2).fill(await db.tasks.id().result()));
  });

  it('may be passed on by the task, and to the actor itself', async () => {
    const [db, other] = [await startDb(), await startDb()];
    await db.tasks.set('a', 1).result();
    expect(await open({}, REACHED).tasks.passOn(other, db, 'a').result()).to.equal(1);
    expect(await db.tasks.ask(db, 'a').result()).to.equal(1);
  });

  it('cancels the calls of a task that is terminated, and releases its references', async () => {
    const db = await startDb();
    await firstValueFrom(open({ grace: 0 }, REACHED).tasks.watchAndSpin(db));
    await untilLogged(db, 'held disposed');
    expect(await db.tasks.watchers().result()).to.equal(0);
  });

  it("fails the task's calls when it dies, or has been closed", async () => {
    const [db, { tasks }] = [await startDb(), open({}, REACHED)];
    await expectCode(tasks.call(db, 'crash'), STOPPED);
    await expectCode(tasks.call(db, 'id'), STOPPED);
  });

  it('costs the thread nothing for a call that its task never awaited', async () => {
    const [db, pool] = [await startDb(), open({}, REACHED)];
    await pool.tasks.forgetCall(db).result();
    expect(await pool.tasks.call(db, 'watchers').result()).to.equal(0);
    expect(pool.started()).to.equal(1);
  });

  it("lets a task's cancelled calls clean up before it is disposed", async () => {
    const heard: string[] = [];
    const db = await startDb({ args: [callback((entry: string) => void heard.push(entry))] });
    let closed: unknown;
    const call = open({}, REACHED).tasks.relay(db, 'cleanUp');
    const error = await new Promise<any>(error =>
      call.subscribe({ next: () => (closed = db.close()), error }),
    );
    await closed;
    expect([error.code, heard]).to.deep.equal([STOPPED, ['cleaned up', 'Db disposed']]);
  });

  it('answers others while a task floods it and reads nothing', async () => {
    const [db, gate] = [await startDb(), new Gate()];
    const { tasks } = open({ maxThreads: 2 }, REACHED);
    const flood = tasks.flood(db, 5000, gate.id).result();
    await gate.reached();
    expect(await tasks.call(db, 'get', 'made').result()).to.be.within(1, 2600);
    gate.open();
    expect(await flood).to.equal(5000);
  });

  it('leaves no port open, and lets the process exit', async () => {
    const { stdout, stderr } = await program(`
      const source = ${JSON.stringify(REACHED)}, ports = new Set();
      require('node:async_hooks').createHook({
        init: (id, type) => type === 'MESSAGEPORT' && ports.add(id), destroy: id => ports.delete(id) }).enable();
      const db = await require('rxthreads').spawn(require(source), { class: 'Db' }).start();
      const { tasks } = createPool(require(source), { maxThreads: 1 });
      const ended = [tasks.call(db, 'id'), tasks.call(db, 'fail'), tasks.call(db, 'id', () => {})];
      await Promise.allSettled(ended.map(task => task.result()));
      tasks.call(db, 'id').subscribe().unsubscribe();
      await new Promise(error => tasks.relay(db, 'hang').subscribe({ next: () => db.close({ force: true }), error }));
      for (let tries = 0; ports.size > 0 && tries < 500; tries++) await new Promise(done => setTimeout(done, 10));
      console.log(ports.size);`);
    expect(stdout + stderr).to.equal('0\n');
  });

  slow.it('is refused with a process at either end', async () => {
    const isolation = 'process';
    for (const task of [
      open({ isolation }, REACHED).tasks.call(await startDb(), 'id'),
      open({}, REACHED).tasks.call(await startDb({ isolation }), 'id'),
    ])
      expect((await expectCode(task, 'ERR_TASK_NOT_CLONEABLE')).message).to.match(/process.*Pass a callback/);
  });
});

describe('Live values', () => {
  const shout = callback((text: string) => text.toUpperCase());

  it('may be properties of an options object, which is left as it was, but no deeper', async () => {
    const [db, { tasks }] = [await startDb(), open({}, REACHED)];
    await db.tasks.set('a', 1).result();
    const options = Object.freeze({ db, log: shout, signal: AbortSignal.abort(), key: 'a' });
    expect(await tasks.callByOptions(options).result()).to.deep.equal([1, 'A', true]);
    for (const [key, live] of Object.entries(options).slice(0, 3)) {
      const { message } = await expectCode(tasks.keep({ deep: { [key]: live } }), 'ERR_TASK_NOT_CLONEABLE');
      expect(message).to.include(`args[0].deep.${key} is`);
    }
  });

  it("last as long as each of a pool's threads, in setup.args", async () => {
    const db = await startDb();
    await db.tasks.set('a', 1).result();
    const pool = open({ setup: { task: 'keep', args: [{ db, log: shout }] }, grace: 0 }, REACHED);
    const ask = () => pool.tasks.callFromSetup('get', 'a').result();
    expect([await ask(), await ask()]).to.deep.equal([1, 1]);
    await firstValueFrom(pool.tasks.watchAndSpin(db));
    expect([await ask(), pool.started() > 1]).to.deep.equal([1, true]);
  });

  for (const [kind, [source, fixed]] of Object.entries(WHERE))
    (kind === 'in a process' ? slow.it : it)(`last as long as an actor ${kind}, in its args`, async () => {
      const controller = new AbortController();
      const { tasks } = await startDb({ ...fixed, args: [{ signal: controller.signal }, shout] }, source);
      expect(await tasks.callGiven([1], 'a').result()).to.equal('A');
      const reason = tasks.givenAborted().result();
      controller.abort('enough');
      expect(await reason).to.equal('enough');
    });

  it("end the connection of a constructor's actor with that thread", async () => {
    const db = await startDb();
    const user = await startDb({ args: [db] });
    await user.tasks.watchGiven().result();
    expect(await db.tasks.watchers().result()).to.equal(1);
    await user.close({ force: true });
    await until(async () => (await db.tasks.watchers().result()) === 0);
    expect(await logOf(db)).to.deep.equal([]);
  });

  it("say why, when a constructor's callback gives what can't be sent", async () => {
    const { tasks } = await startDb({ args: [callback(() => Symbol())] });
    expect((await expectCode(tasks.callGiven([0]), 'ERR_TASK_CRASHED')).message).to.include(
      'result is a symbol',
    );
  });
});

describe('An actor', () => {
  it("is moved a port in its constructor's args, once, and gets a copy of a buffer", async () => {
    const { port1, port2 } = new MessageChannel();
    afterTest(() => port1.close());
    const bytes = new Uint8Array(8);
    const db$ = actorOf({ class: 'Db', args: [transfer(port2), transfer(bytes)] }, REACHED);
    await (await db$.start()).tasks.postToGiven().result();
    expect([await once(port1, 'message'), bytes.length]).to.deep.equal([[8], 8]);
    expect((await expectCode(db$.start(), 'ERR_TASK_LOAD_FAILED')).message).to.match(/moved|transferred/);
  });

  for (const kind of ['on a thread', 'in a process'])
    (kind === 'in a process' ? slow.it : it)(
      `${kind} outlives uncaught errors, with onUncaught`,
      async () => {
        const heard: string[] = [];
        const { tasks } = await startDb({
          ...WHERE[kind][1],
          onUncaught: error => heard.push(String(error)),
        });
        await tasks.set('a', 1).result();
        await tasks.leaveBehind().result();
        await until(() => heard.length === 2);
        expect(heard.sort()).to.deep.equal(['RangeError: rejected', 'TypeError: thrown']);
        expect(await tasks.get('a').result()).to.equal(1);
      },
    );
});

describe('A source that comes later', () => {
  const tryBoth = (source: () => unknown) =>
    Promise.all([
      open({}, source()).tasks.add(1, 2).result(),
      actorOf({}, source())
        .start()
        .then(({ tasks }) => tasks.add(1, 2).result()),
    ]);

  it('may be a promise of a module, or an async function that makes a worker', async () => {
    expect(await tryBoth(async () => ({ add: (a: number, b: number) => a + b }))).to.deep.equal([3, 3]);
    expect(await tryBoth(() => async () => new Worker(fixture('exposed.cjs')))).to.deep.equal([3, 3]);
  });

  it('fails the load with its rejection, however long before', async () => {
    const offline = () => Promise.reject(new Error('offline'));
    for (const source of [offline, () => offline]) {
      const [pool, actor$] = [open({}, source()), actorOf({}, source())];
      for (const use of [() => pool.tasks.add(1, 2), () => actor$.start()])
        expect((await expectCode(use(), 'ERR_TASK_LOAD_FAILED')).cause.message).to.equal('offline');
    }
    const quiet = await program("createPool(Promise.reject(new Error('offline')));");
    expect([quiet.code, quiet.stderr]).to.deep.equal([0, '']);
    const { message } = await failure(open({}, async () => ({ add() {} })).tasks.add());
    expect(message).to.include('For a module, the source is the promise itself');
  });

  it('has a worker terminated that comes after its subscriber has left', async () => {
    let give!: (worker: Worker) => void;
    actorOf({}, () => new Promise(resolve => (give = resolve)))
      .subscribe()
      .unsubscribe();
    const worker = new Worker(fixture('exposed.cjs'));
    give(worker);
    await once(worker, 'exit');
  });
});
