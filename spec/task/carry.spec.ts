import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import { firstValueFrom, of } from 'rxjs';
import { attach, createPool, supervise } from 'rxthreads';
import { expose } from 'rxthreads/worker';
import carried from '../fixtures/carried.cjs';
import {
  actorOf,
  afterTest,
  collect,
  expectCode,
  failure,
  fixture,
  open,
  OWNERS,
  until,
} from '../support/index';

const SOURCE = fixture('carried.cjs');
const storage = new AsyncLocalStorage<unknown>();
const carry = { capture: () => storage.getStore(), task: 'around' };
const resultIn = (value: unknown, task: any) => storage.run(value, () => task.result());

const PLACES: [string, string, object, unknown][] = [
  ['a pool', 'on a thread', {}, SOURCE],
  ['a pool', 'in a process', { isolation: 'process' }, SOURCE],
  ['a pool', 'on the calling thread', {}, carried],
  ['an actor', 'on a thread', {}, SOURCE],
];

describe('carry', () => {
  it('disposes a reference in a result once, whether that arrives, is replaced by an error or is unsendable', async () => {
    const { tasks } = await actorOf({ class: 'Store', carry }, SOURCE).start();
    const [kept] = await resultIn('a', tasks.lend('kept'));
    const regret = await resultIn('regret', tasks.lend('replaced')).catch(error => error);
    expect(regret.message).to.equal('regretted');
    await expectCode(tasks.lend('unsendable', false), 'ERR_TASK_NOT_CLONEABLE');
    expect(await tasks.disposed().result()).to.deep.equal(['replaced', 'unsendable']);
    expect(await kept.tasks.name().result()).to.equal('kept');
    await kept.close();
    expect(await tasks.disposed().result()).to.deep.equal(['replaced', 'unsendable', 'kept']);
  });

  for (const [owner, where, options, source] of PLACES)
    describe(`for ${owner} ${where}`, () => {
      async function start() {
        const tasks = await OWNERS[owner]({ carry, grace: Infinity, ...options }, source);
        const seen: unknown[] = [];
        /** What was logged, apart from the calls that fetch it. */
        const logged = async () => {
          seen.push(...(await resultIn('log', tasks.log())).filter(entry => entry[0] !== 'log'));
          return seen;
        };
        await logged();
        seen.length = 0;
        return { tasks, logged };
      }

      it('gives a result as it was when its task ended', async () => {
        const { tasks } = await start();
        for (const extra of [1, 'long'.repeat(200_000), new Error('for the host to clone')]) {
          const list = await resultIn('a', tasks.growing(extra));
          expect(list.map(String)).to.deep.equal(['first', String(extra)]);
        }
      });

      it('gives each task the context of its own subscription, and none of the task before', async () => {
        const { tasks } = await start();
        const values = ['a', undefined, { id: 1 }, 'late', 'enter', undefined];
        const task = tasks.current();
        expect(await Promise.all(values.map(value => resultIn(value, task)))).to.deep.equal(values);
        const echoes = storage.run('b', () => collect(tasks.echoes(of(1))));
        expect(await echoes).to.deep.equal([[1, 'b']]);
      });

      it('settles run() as the task ends, runs it once, and replies when the function has ended', async () => {
        const { tasks, logged } = await start();
        await resultIn('a', tasks.current());
        expect((await failure(resultIn('b', tasks.fail()))).message).to.equal('failed');
        await resultIn('twice', tasks.count());
        expect(await logged()).to.deep.equal([['a', 'a'], ['b', 'failed'], 'ran', ['twice', 'counted']]);
      });

      it('holds for every step of a generator that is held back, and for all that a cancel runs', async () => {
        const { tasks, logged } = await start();
        const seen = new Set();
        await storage.run('a', async () => {
          let count = 0;
          for await (const value of tasks.steps()) if (seen.add(value) && ++count === 10_000) break;
        });
        await storage.run('b', () => firstValueFrom(tasks.watch()));
        expect([...seen]).to.deep.equal(['a']);
        await until(async () => (await logged()).length === 5);
        expect(await logged()).to.include.deep.members([
          ['finally', 'a'],
          ['abort', 'b'],
          ['teardown', 'b'],
        ]);
      });

      it('fails the task alone if the function throws or never runs it, or the value is no data', async () => {
        const { tasks, logged } = await start();
        expect(await failure(resultIn('refuse', tasks.count()))).to.be.instanceOf(RangeError);
        expect((await failure(resultIn('skip', tasks.count()))).message).to.contain('without calling run()');
        const { message } = await expectCode(
          resultIn({ span() {} }, tasks.count()),
          'ERR_TASK_NOT_CLONEABLE',
        );
        expect(message).to.contain('carry.capture().span is a function');
        expect(await logged()).to.deep.equal([]);
      });
    });

  it('names what is wrong with the option, and passes on what capture throws', async () => {
    expect(() => createPool(SOURCE, { carry: { task: 'around' } as any })).to.throw('carry.capture');
    const misspelt = open({ carry: { ...carry, task: 'aronud' } }, SOURCE).tasks.current();
    expect((await expectCode(misspelt, 'ERR_TASK_LOAD_FAILED')).message).to.contain(
      'carry.task names "aronud"',
    );
    const capture = () => JSON.parse('{');
    const pool = open({ carry: { ...carry, capture } }, SOURCE);
    expect(await failure(pool.tasks.current())).to.be.instanceOf(SyntaxError);
    await pool.close();
  });

  it("reaches a class's methods, a reference, a call that waited for a supervised actor, and a port", async () => {
    const store: any = supervise(actorOf({ class: 'Store', carry }, SOURCE));
    const calls = ['a', 'b'].map(value => resultIn(value, store.tasks.current()));
    expect(await Promise.all(calls)).to.deep.equal(['a', 'b']);
    expect(await resultIn('c', (await store.tasks.part().result()).tasks.current())).to.equal('c');
    await store.close();

    const { port1, port2 } = new MessageChannel();
    afterTest(() => port1.close());
    expose(carried, port1);
    const far: any = await attach(port2, { carry }).start();
    expect(await resultIn('d', far.tasks.current())).to.equal('d');
  });

  it('reaches the calls of each task that is given the actor, but not those through setup', async () => {
    const store: any = supervise(actorOf({ class: 'Store', carry }, SOURCE));
    afterTest(() => store.close());
    const { tasks } = open({ maxThreads: 1 }, SOURCE);
    const values = ['a', undefined, Buffer.from('b')];
    expect(await Promise.all(values.map(value => resultIn(value, tasks.ask(store))))).to.deep.equal(values);
    expect(await resultIn('c', tasks.askPart(store))).to.equal('c');
    expect(await resultIn('d', tasks.ask(await store.tasks.part().result()))).to.equal('d');
    await expectCode(resultIn({ span() {} }, tasks.ask(store)), 'ERR_TASK_NOT_CLONEABLE');

    const kept = await actorOf({ class: 'Store', carry }, SOURCE).start();
    afterTest(() => kept.close());
    const pool = open({ setup: { task: 'keep', args: [kept] } }, SOURCE);
    expect(await resultIn('e', pool.tasks.askKept())).to.equal(undefined);
  });
});
