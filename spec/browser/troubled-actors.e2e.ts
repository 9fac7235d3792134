import { expect } from 'chai';
import { useFreezableTabs } from './freezable-tabs';
import { site, useChromiumTabs, type Tab } from './tabs';

const REFUSED = 'ERR_TASK_NOT_CLONEABLE';
const NOT_LOADED = 'ERR_TASK_LOAD_FAILED';

const startShared = (tab: Tab) =>
  tab.run(async kit => {
    kit.actor = await kit.spawnShared('troubled', kit.source, { class: 'Troubled' }).start();
  });

/** Sends what can't leave a tab's process each way, beside an open call. */
const sendUnshareable = (tab: Tab) =>
  tab.run(async ({ actor: { tasks }, callback }) => {
    const { VideoFrame, WebAssembly } = globalThis as any;
    const values = [
      new WebAssembly.Module(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0])),
      new SharedArrayBuffer(8),
      { view: new Int32Array(new SharedArrayBuffer(8)) },
      new VideoFrame(new Uint8Array(4), { format: 'RGBA', codedWidth: 1, codedHeight: 1, timestamp: 0 }),
    ];
    const held = tasks.hold().result();
    const calls = [
      ...values.map(value => tasks.take(value)),
      tasks.takeFrom(callback(() => values[0])),
      tasks.module(),
    ];
    const codes = await Promise.all(calls.map(call => call.result().catch(error => error.code)));
    await tasks.release().result();
    return [...codes, await held];
  });

const ONLY_THOSE_FAIL = [...Array(6).fill(REFUSED), 'held'];

describe("One call's trouble in Chromium", function () {
  this.timeout(60_000);
  const newTab = useChromiumTabs();

  it("fails only the calls whose values can't reach a SharedWorker, or come from one", async () => {
    const tab = await (await site(newTab, true))();
    await tab.run(async kit => {
      kit.actor = await kit.attach(kit.sharedWorker([], 'troubled')).start();
    });
    expect(await sendUnshareable(tab)).to.deep.equal(ONLY_THOSE_FAIL);
  });

  it('refuses those values alike in the host and a guest of spawnShared', async () => {
    const open = await site(newTab, true);
    for (const tab of [await open(), await open()]) {
      await startShared(tab);
      expect(await sendUnshareable(tab)).to.deep.equal(ONLY_THOSE_FAIL);
    }
  });

  for (const way of ['spawn', 'a SharedWorker'])
    it(`fails no other call for a deep value of any depth, by ${way}`, async () => {
      const tab = await (await site(newTab, false))();
      const outcomes = await tab.run(async (kit, way) => {
        const actor$ =
          way === 'spawn'
            ? kit.spawn(kit.source, { class: 'Troubled' })
            : kit.attach(kit.sharedWorker([], 'troubled'));
        const { tasks } = await actor$.start();
        const outcomes = new Set();
        const note = call =>
          call.result().then(
            () => outcomes.add('arrived'),
            error => outcomes.add(error.code),
          );
        const held = tasks.hold().result();
        for (let depth = 1, value = {}; depth <= 6000; depth++, value = { value })
          if (depth % 200 === 0) await Promise.all([note(tasks.take(value)), note(tasks.nested(depth))]);
        await tasks.release().result();
        return [...outcomes, await held];
      }, way);
      expect(outcomes).to.deep.equal(['arrived', REFUSED, 'held']);
    });

  it("runs none of the calls that were cancelled while a plain page's actor was busy", async () => {
    const tab = await (await site(newTab, false))();
    const ran = await tab.run(async ({ spawn, source }) => {
      const { tasks } = await spawn(source, { class: 'Troubled' }).start();
      // The pauses let messages cross, which nothing can confirm while the actor is blocked.
      const pause = ms => new Promise(resolve => setTimeout(resolve, ms));
      for (const inOneMessage of [true, false, true, false]) {
        const gate = URL.createObjectURL(new Blob([]));
        await new Promise(blocked => tasks.blockWhileServed(gate).subscribe(blocked));
        const calls: any[] = [];
        for (const n of [1, 2, 3, 4, 5]) {
          calls.push(tasks.note(n).subscribe());
          if (!inOneMessage || n === 5) await pause(1);
        }
        for (const call of calls) call.unsubscribe();
        await pause(700);
        URL.revokeObjectURL(gate);
        await tasks.take().result();
      }
      return tasks.ran().result();
    });
    expect(ran).to.deep.equal([]);
  });

  it('says that spawnShared was denied Web Locks, in a sandboxed frame', async () => {
    const tab = await (await site(newTab, false))();
    const [code, message] = await tab.run(() => {
      const { document, location } = globalThis as any;
      const frame = document.createElement('iframe');
      frame.sandbox = 'allow-scripts';
      frame.srcdoc = `<script type="module">
        import '${location.origin}/page.js';
        kit.shared$.subscribe({ error: error => parent.postMessage([error.code, error.message], '*') });
      </script>`;
      document.body.append(frame);
      return new Promise(resolve => globalThis.addEventListener('message', ({ data }: any) => resolve(data)));
    });
    expect(code).to.equal(NOT_LOADED);
    expect(message).to.contain('needs Web Locks');
  });

  it('gives up on a host that does not answer, after startTimeout', async () => {
    const tab = await (await site(newTab, false))();
    const [code, message] = await tab.run(async ({ spawnShared, source, failure }) => {
      const { locks } = (globalThis as any).navigator;
      await new Promise(held => locks.request('rxthreads:host:silent', () => new Promise(() => held(true))));
      const error = await failure(spawnShared('silent', source, { startTimeout: 50 }));
      return [error.code, error.message];
    });
    expect(code).to.equal(NOT_LOADED);
    expect(message).to.contain('The tab that hosts "silent" did not answer');
  });
});

describe('spawnShared in a tab that Chromium freezes', function () {
  this.timeout(60_000);
  const newTab = useFreezableTabs();
  const supervise = (tab: Tab) =>
    tab.run(kit => {
      kit.actor = kit.supervise(kit.shared$);
      return kit.actor.tasks.id().result();
    });
  const idIn = (tab: Tab) => tab.run(kit => kit.actor.tasks.id().result());

  for (const how of ['freeze', 'close'] as const)
    it(`fails a guest's open call, and lets it take over, when the host's tab is made to ${how}`, async () => {
      const open = await site(newTab, false);
      const [host, guest] = [await open(), await open()];
      const first = await supervise(host);
      expect(await supervise(guest)).to.equal(first);
      await guest.run(
        kit =>
          new Promise(next =>
            kit.actor.tasks.hang().subscribe({ next, error: error => (kit.failed = error.code) }),
          ),
      );
      await host[how]();
      expect(await guest.run(kit => kit.until(() => kit.failed))).to.equal('ERR_ACTOR_STOPPED');
      const second = await idIn(guest);
      expect(second).to.not.equal(first);
      if (how === 'close') return;
      await host.resume();
      expect(await idIn(host)).to.equal(second);
    });

  it('takes no lock while it is frozen, though it subscribes again at once', async () => {
    const open = await site(newTab, false);
    const [host, newcomer] = [await open(), await open()];
    await host.run(kit => kit.join(kit.rx.retry()));
    await host.freeze();
    expect(await supervise(newcomer)).to.be.a('number');
  });

  it('keeps the connection of a guest', async () => {
    const open = await site(newTab, false);
    const [host, guest] = [await open(), await open()];
    const id = await supervise(host);
    await guest.run(kit => kit.join());
    await guest.freeze();
    await guest.resume();
    expect(await idIn(guest)).to.equal(id);
  });
});
