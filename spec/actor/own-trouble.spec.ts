import { expect } from 'chai';
import { EventEmitter } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { attach, callback, transfer } from 'rxthreads';
import { expose } from 'rxthreads/worker';
import troubled from '../fixtures/troubled.cjs';
import { actorOf, afterTest, fixture, program } from '../support';

const REFUSED = 'ERR_TASK_NOT_CLONEABLE';

const start = (options: object = {}): Promise<any> =>
  actorOf({ class: 'Troubled', ...options }, fixture('troubled.cjs')).start();

function channel() {
  const { port1, port2 } = new MessageChannel();
  afterTest(() => port1.close());
  return [port1, port2];
}

const outcomeOf = (task: any): Promise<string> =>
  task.result().then(
    () => 'arrived',
    error => error.code,
  );

describe("A value that is too deep for its receiver's stack", () => {
  /** Each gives the handle whose call goes wrong, and one whose call is open meanwhile. */
  const WAYS: Record<string, (actor: any) => Promise<any[]>> = {
    'a thread': async actor => [actor, actor],
    'a port with two sessions': async actor => {
      const [port1, port2] = channel();
      await actor.tasks.serve(transfer(port1)).result();
      return [await attach(port2).start(), await attach(port2).start()];
    },
  };
  const CALLS: Record<string, [stackSizeMb: number, call: (tasks: any) => unknown]> = {
    'a result': [16, tasks => tasks.nested(6000)],
    progress: [16, tasks => tasks.reportNested(6000)],
    'an argument': [0.3, tasks => tasks.take(troubled.nest(1200))],
    "a callback's answer": [0.3, tasks => tasks.takeFrom(callback(() => troubled.nest(1200)))],
  };
  for (const [way, reach] of Object.entries(WAYS))
    for (const [what, [stackSizeMb, call]] of Object.entries(CALLS))
      it(`fails only its own call, as ${what}, over ${way}`, async () => {
        const [one, other] = await reach(await start({ worker: { resourceLimits: { stackSizeMb } } }));
        const holding = other.tasks.hold().result();
        await other.tasks.take().result();
        expect(await outcomeOf(call(one.tasks))).to.equal(REFUSED);
        await one.tasks.release().result();
        expect(await holding).to.equal('held');
        await one.close();
      });
});

describe('A call that is cancelled while it waits for its key', () => {
  it('has its arguments dropped, and leaves the others their order', async () => {
    const { stdout, stderr } = await program(`
      require('node:v8').setFlagsFromString('--expose-gc');
      const gc = require('node:vm').runInNewContext('gc');
      const { attach, registerClass } = require('rxthreads');
      const arrived = [];
      class Load {}
      registerClass(Load, { pack: () => 0, unpack() { const load = new Load(); arrived.push(new WeakRef(load)); return load; } });
      const { port1, port2 } = new MessageChannel();
      const ran = [];
      let release;
      require('rxthreads/worker').expose({ hold: () => new Promise(resolve => (release = resolve)), note: n => ran.push(n), ping() {} }, port1);
      const { tasks } = await attach(port2).start();
      const held = tasks.hold().with({ key: 'k' }).result();
      const waiting = [0, 1, 2, 3, 4].map(n => tasks.note(n, new Load()).with({ key: 'k' }).subscribe());
      await tasks.ping().result();
      for (const n of [0, 2, 4]) waiting[n].unsubscribe();
      await tasks.ping().result();
      await new Promise(resolve => setImmediate(resolve));
      gc();
      const kept = arrived.map(load => load.deref() !== undefined);
      release();
      await Promise.all([held, tasks.note(5).with({ key: 'k' }).result()]);
      console.log(JSON.stringify([kept, ran]));
      port1.close();`);
    expect(stderr).to.equal('');
    expect(JSON.parse(stdout)).to.deep.equal([
      [false, true, false, true, false],
      [1, 3, 5],
    ]);
  });
});

describe('A port', () => {
  it('has one listener for all of its sessions, and none once they have ended', async () => {
    const [port1, port2] = channel();
    expose({ echo: (value: number) => value }, port1);
    const actors: any[] = await Promise.all([0, 1, 2].map(() => attach(port2).start()));
    expect(port2.listenerCount('message')).to.equal(1);
    expect(await Promise.all(actors.map(({ tasks }, n) => tasks.echo(n).result()))).to.deep.equal([0, 1, 2]);
    await Promise.all(actors.map(actor => actor.close()));
    expect(port2.listenerCount('message')).to.equal(0);
  });

  it("is refused by name if it is an emitter, as in Electron's main process", () => {
    const port = Object.assign(new EventEmitter(), { postMessage() {}, start() {}, close() {} }) as any;
    expect(() => attach(port)).to.throw(TypeError, 'MessagePortMain');
    expect(() => expose({}, port)).to.throw(TypeError, 'MessagePortMain');
  });

  it("serves a Proxy that binds its target's methods, and a reference to one", async () => {
    const binding = new Proxy(new troubled.Troubled(), {
      get: (target, name) =>
        typeof target[name] === 'function' && name !== 'reference' ? target[name].bind(target) : target[name],
    });
    const [port1, port2] = channel();
    expose(binding, port1);
    const { tasks }: any = await attach(port2).start();
    await tasks.note('noted').result();
    const reference = await tasks.reference().result();
    expect(await reference.tasks.ran().result()).to.deep.equal(['noted']);
  });
});
