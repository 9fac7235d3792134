import { expect } from 'chai';
import { tracingChannel } from 'node:diagnostics_channel';
import { Writable } from 'node:stream';
import fc from 'fast-check';
import { firstValueFrom, take, tap } from 'rxjs';
import { registerClass, spawn, transfer } from 'rxthreads';
import {
  actorOf,
  afterTest,
  collect,
  expectCode,
  failure,
  fixture,
  Gate,
  isAlive,
  moduleOf,
  open,
  program,
  sink,
  tick,
  until,
} from '../support';
import { everywhere } from '../support/everywhere';
import { expectSame, sizedValue } from '../support/values';
import { slow } from '../support/slow';

describe("An actor's calls", () => {
  everywhere([
    [
      'feed a stream that another call has open',
      ['watching', 1, 2],
      async ({ actorOf, collect, rx }) => {
        const { tasks } = await actorOf({ class: 'Store' }).start();
        const seen = collect(tasks.watch().pipe(rx.take(3)));
        await Promise.all([1, 2].map(n => tasks.set('a', n).result()));
        return seen;
      },
    ],
    [
      'each get their own answer, thousands at once',
      true,
      async ({ actorOf }) => {
        const { tasks } = await actorOf().start();
        const lengths = await Promise.all(
          Array.from({ length: 3000 }, (_, n) => tasks.lengthOf('x'.repeat(n)).result()),
        );
        return lengths.every((length, n) => length === n);
      },
    ],
    [
      'take live arguments, one another, and registered classes',
      [12_502_500, 'ABC', true],
      async ({ actorOf, callback, classes: [Point] }) => {
        const { sum, relay, produce, ask, gather } = (await actorOf().start()).tasks;
        const points = (async function* () {
          yield new Point(1, 2);
        })();
        return [
          await sum(relay(produce(5000))).result(),
          await ask(
            callback(text => text.toUpperCase()),
            'abc',
          ).result(),
          (await gather(points).result())[0] instanceof Point,
        ];
      },
    ],
    [
      'fail one at a time, with the same errors as in a pool',
      ['E_NO', 'ERR_TASK_UNKNOWN', true, true, true, 'ready'],
      async ({ actorOf, failure, rx }) => {
        const { tasks } = await actorOf({ class: 'Store', setup: { task: () => 'ready' } }).start();
        const [thrown, unknown, argument, nested, result, state] = await Promise.all([
          ...[
            tasks.fail(),
            tasks.who(),
            tasks.note(() => {}),
            tasks.note({ rows: rx.of(1) }),
            tasks.unsendable(),
          ].map(failure),
          tasks.state().result(),
        ]);
        return [
          thrown instanceof RangeError && thrown.code,
          unknown.code,
          argument.message.includes('args[0] is a function'),
          nested.message.includes('args[0].rows'),
          result.message.includes('result.list[0]'),
          state,
        ];
      },
    ],
    [
      'are answered though the next never yields',
      500,
      async ({ actorOf }) => {
        const store = await actorOf({ class: 'Store' }).start();
        const answers = Array.from({ length: 500 }, () => store.tasks.get('a').result());
        store.tasks.spin().subscribe({ error() {} });
        const { length } = await Promise.all(answers);
        void store.close({ force: true });
        return length;
      },
      /calling thread/,
    ],
    [
      'are never made if its class is missing or its constructor throws',
      ['ERR_TASK_LOAD_FAILED', true, 'refused'],
      async ({ actorOf, failure }) => {
        const missing = await failure(actorOf({ class: 'Shop' }));
        const refused = await failure(actorOf({ class: 'Store', args: ['refuse'] }));
        return [missing.code, /no class "Shop".*Store/.test(missing.message), refused.cause.message];
      },
    ],
  ]);

  for (const isolation of slow.isolations) {
    describe(`in a ${isolation}`, () => {
      it('carry values of every size exactly', async () => {
        const { echo } = (await actorOf({ isolation }).start()).tasks;
        const values = fc.sample(sizedValue, { seed: 3, numRuns: 12 });
        const echoes = await Promise.all(values.map(value => echo(value).result()));
        values.forEach((value, i) => expectSame(echoes[i], structuredClone(value)));
      });

      it('fail alone over a class that the other side lacks', async () => {
        class OnlyHere {}
        registerClass(OnlyHere, { name: `OnlyHere in ${isolation}` });
        const { echo } = (await actorOf({ isolation }).start()).tasks;
        const [before, error, after] = await Promise.all([
          echo(1).result(),
          failure(echo(new OnlyHere())),
          echo(2).result(),
        ]);
        expect([before, error.code, after]).to.deep.equal([1, 'ERR_TASK_NOT_CLONEABLE', 2]);
      });

      it('are held back by a full output stream', async () => {
        const [stdout, printed] = [new Writable({ write() {} }), new Gate(false)];
        const { run } = await actorOf({ isolation, worker: { stdout } }).start();
        run(
          (path: string, gate: string) => {
            for (;;) {
              console.log('x'.repeat(20_000));
              // eslint-disable-next-line @typescript-eslint/no-require-imports -- it runs in the worker
              require(path).arrive(gate);
            }
          },
          fixture('gate.cjs'),
          printed.id,
        ).subscribe({ error() {} });
        await printed.reached(16);
        await tick(100);
        expect(printed.arrivals).to.be.below(20);
      });

      it('Quiet: let the process exit when none is open, and not before', async () => {
        const ran = await program(`
          const { tasks, run } = await require('rxthreads').spawn(TASKS, { class: 'Store', isolation: '${isolation}' }).start();
          tasks.hang().subscribe().unsubscribe();
          console.log(await run(() => new Promise(resolve => setTimeout(resolve, 50, 'waited'))).result());`);
        expect(ran).to.deep.equal({ code: 0, stdout: 'waited\n', stderr: '' });
      });
    });
  }

  it("Quiet: let the process exit on the calling thread, and with the user's own Worker", async () => {
    const worker = `() => new (require('node:worker_threads').Worker)(${JSON.stringify(fixture('exposed.cjs'))})`;
    const ran = await program(`
      for (const source of [require(TASKS), ${worker}])
        console.log(await (await require('rxthreads').spawn(source).start()).tasks.add(1, 2).result());`);
    expect(ran).to.deep.equal({ code: 0, stdout: '3\n3\n', stderr: '' });
  });

  it('move what is marked, or everything with autoTransfer', async () => {
    const { echo } = (await actorOf().start()).tasks;
    const buffers = [new ArrayBuffer(8), new ArrayBuffer(8), new ArrayBuffer(8)];
    await Promise.all([
      echo(transfer(buffers[0])).result(),
      echo(buffers[1]).with({ autoTransfer: true }).result(),
      echo(buffers[2]).result(),
    ]);
    expect(buffers.map(({ byteLength }) => byteLength)).to.deep.equal([0, 0, 8]);
  });

  it('are traced', async () => {
    const [channel, traces] = [tracingChannel('rxthreads.task').asyncEnd, [] as any[]];
    const note = (trace: unknown) => traces.push(trace);
    channel.subscribe(note);
    afterTest(() => channel.unsubscribe(note));
    await (await actorOf().start()).tasks.add(1, 2).result();
    expect(traces[0])
      .to.include({ task: 'add', outcome: 'completed', result: 3 })
      .and.include.keys('threadId', 'runTime');
  });

  it("may feed a pool's task, and be fed by one", async () => {
    const [{ relay }, { sum, produce }] = [(await actorOf().start()).tasks, open().tasks];
    expect(await sum(relay(produce(100))).result()).to.equal(5050);
  });
});

describe('An actor', () => {
  it('has its busy worker terminated by unsubscribing', async () => {
    let subscription: any;
    const store: any = await new Promise(
      next => (subscription = actorOf({ class: 'Store', isolation: 'process' }).subscribe(next)),
    );
    const pid = await store.run(() => process.pid).result();
    await firstValueFrom(store.tasks.spin());
    subscription.unsubscribe();
    await until(() => !isAlive(pid));
  });

  it('runs setup, the constructor, the disposer and teardown, in that order', async () => {
    const stdout = sink();
    const source = moduleOf(`
      export const say = console.log;
      export class A { constructor() { say('made'); } [Symbol.dispose]() { say('disposed'); } }`);
    const hook = (word: string) => ({ task: 'say', args: [word] });
    const actor = await actorOf(
      { class: 'A', setup: hook('setup'), teardown: hook('teardown'), worker: { stdout } },
      source,
    ).start();
    await actor[Symbol.asyncDispose]();
    expect(stdout.text).to.equal('setup\nmade\ndisposed\nteardown\n');
    await actor.close();
  });

  it('ends an iterator whose call is cancelled while it waits, and lets a finally finish before it closes', async () => {
    const stdout = sink();
    const source = moduleOf(`
      import { EventEmitter, on } from 'node:events';
      const emitter = new EventEmitter(), pause = ms => new Promise(resolve => setTimeout(resolve, ms));
      export const watch = () => on(emitter, 'x'), watchers = () => emitter.listenerCount('x');
      export async function* slow() { try { for (;;) yield pause(1); } finally { await pause(50); console.log('cleaned'); } }`);
    const actor = await actorOf({ worker: { stdout } }, source).start();
    const watching = actor.tasks.watch().subscribe();
    expect(await actor.tasks.watchers().result()).to.equal(1);
    watching.unsubscribe();
    await until(async () => (await actor.tasks.watchers().result()) === 0);
    await firstValueFrom(actor.tasks.slow());
    await actor.close();
    expect(stdout.text).to.equal('cleaned\n');
  });

  it('is called an actor when it dies, and names the option that a class needs', async () => {
    const store$ = actorOf({ class: 'Store' }).pipe(
      tap((store: any) => store.tasks.crash().subscribe({ error() {} })),
    );
    expect((await failure(store$)).message).to.match(/^Actor "Store" lost its worker/);
    const { get } = (await actorOf({}, fixture('store.cjs')).start()).tasks;
    expect((await failure(get('a'))).message).to.contain("class: 'Store'");
  });

  it('has an end to each wait', async () => {
    const never = { task: () => new Promise(() => setInterval(() => {}, 1000)) };
    expect(
      (await expectCode(actorOf({ setup: never, startTimeout: 300 }), 'ERR_TASK_LOAD_FAILED')).message,
    ).to.contain('startTimeout');
    const stuck = await actorOf({ teardown: never, stopTimeout: 200 }).start();
    expect((await failure(stuck.close())).message).to.contain('teardown');
    const busy = await actorOf({ class: 'Store' }).start();
    const open = expectCode(busy.tasks.watch(), 'ERR_ACTOR_STOPPED');
    await Promise.all([busy.close({ timeout: 10 }), open]);
  });

  it('may be an exposed object that keeps its state in this', async () => {
    const counter = {
      count: 0,
      inc(this: any) {
        this.progress('counting');
        return ++this.count;
      },
    };
    const { inc } = (await actorOf({}, counter).start()).tasks;
    expect([await collect(inc()), await inc().result()]).to.deep.equal([['counting', 1], 2]);
  });

  it('may be a file written for threads, whose calls overlap', async () => {
    const { watch, set, add } = (await actorOf({}, fixture('threads-js/module.cjs')).start()).tasks;
    const seen = collect(watch().pipe(take(2)));
    expect(await Promise.all([add(1, 2).result(), add(3, 4).result()])).to.deep.equal([3, 7]);
    await Promise.all([set('a').result(), set('b').result()]);
    expect(await seen).to.deep.equal(['a', 'b']);
  });

  it('refuses options that it has no use for, and arguments that it could not send', async () => {
    expect(() => spawn('a.js', { maxThreads: 2 } as any)).to.throw(TypeError, 'maxThreads is not an option');
    expect(() => spawn('a.js', { args: [] } as any)).to.throw(TypeError, 'class');
    await expectCode(actorOf({ class: 'Store', args: [() => {}] }), 'ERR_TASK_LOAD_FAILED');
  });
});
