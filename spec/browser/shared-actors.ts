import { expect } from 'chai';
import { site, type NewTab, type Tab } from './tabs';

const STOPPED = 'ERR_ACTOR_STOPPED';

const join = (tab: Tab) => tab.run(kit => kit.join());
const idIn = (tab: Tab) => tab.run(kit => kit.actor.tasks.id().result());

const DEPARTURES: Record<string, (tab: Tab) => Promise<unknown>> = {
  closes: tab => tab.close(),
  reloads: tab => tab.reload(),
  navigates: tab => tab.leave(),
  unsubscribes: tab => tab.run(kit => kit.subscription.unsubscribe()),
};

/** Checks what the instances of `Witness` said. @returns how many there were */
function expectOneAtATime(heard: { instance: number; at: number; call?: string }[]) {
  const lives = new Map<number, number[]>();
  for (const { instance, at } of heard) lives.set(instance, [lives.get(instance)?.[0] ?? at, at]);
  const times = [...lives.values()].sort(([a], [b]) => a - b).flat();
  expect(times).to.deep.equal([...times].sort((a, b) => a - b));
  const calls = heard.flatMap(({ call }) => call ?? []);
  expect(new Set(calls).size).to.equal(calls.length);
  return lives.size;
}

export function sharedActors(newTab: NewTab, isolated: boolean) {
  it('refuses an inline function in the hosting tab, as in the others', async () => {
    const tab = await (await site(newTab, isolated))();
    await join(tab);
    const message = await tab.run(async ({ actor, failure }) => (await failure(actor.run(() => 1))).message);
    expect(message).to.contain('on a shared actor');
  });

  it('tells only the hosting tab of the progress of setup', async () => {
    const open = await site(newTab, isolated);
    const heard = [];
    for (const tab of [await open(), await open()])
      heard.push(
        await tab.run(async ({ spawnShared, source }) => {
          const steps: unknown[] = [];
          const task = function* () {
            yield 'loading';
          };
          const setup = { task, onProgress: (step: unknown) => steps.push(step) };
          await spawnShared('reporting', source, { class: 'Store', setup }).start();
          return steps;
        }),
      );
    expect(heard).to.deep.equal([['loading'], []]);
  });

  it('gives two tabs one actor, and copies values in both', async () => {
    const open = await site(newTab, isolated);
    const tabs = [await open(), await open()];
    await Promise.all(tabs.map(join));
    expect(await idIn(tabs[0])).to.equal(await idIn(tabs[1]));
    await tabs[1].run(kit => {
      kit.actor.tasks.watch().subscribe(value => (kit.seen = value));
      return kit.until(() => kit.seen);
    });
    for (const [index, tab] of tabs.entries()) {
      const left = await tab.run(async ({ actor, transfer }, size) => {
        const buffer = new ArrayBuffer(size);
        await actor.tasks.set('a', transfer(buffer)).result();
        return buffer.byteLength;
      }, index + 1);
      expect(left).to.equal(index + 1);
      await tabs[1].run((kit, size) => kit.until(() => kit.seen.byteLength === size), index + 1);
    }
  });

  for (const [how, depart] of Object.entries(DEPARTURES))
    it(`cancels the calls of a guest that ${how}, and hands over when the host does`, async () => {
      const open = await site(newTab, isolated);
      const [host, guest, heir] = [await open(), await open(), await open()];
      for (const tab of [host, guest, heir]) await join(tab);
      const first = await idIn(heir);
      for (const tab of [guest, heir])
        await tab.run(kit => {
          kit.actor.tasks.watch().subscribe({ error: error => (kit.failed = error.code) });
          return kit.actor.tasks.watchers().result();
        });
      await depart(guest);
      await heir.run(kit => kit.until(async () => (await kit.actor.tasks.watchers().result()) === 1));
      await depart(host);
      const codes = await heir.run(kit => kit.until(() => kit.lost && kit.failed && [kit.lost, kit.failed]));
      expect(codes).to.deep.equal([STOPPED, STOPPED]);
      await join(heir);
      expect(await idIn(heir)).to.not.equal(first);
    });

  it("disposes a guest's reference before the host's close() ends the worker", async () => {
    const open = await site(newTab, isolated);
    const [host, guest] = [await open(), await open()];
    for (const tab of [host, guest]) await join(tab);
    await guest.run(async kit => {
      kit.listen();
      kit.reference = await kit.actor.tasks.slowReference().result();
    });
    await host.run(kit => kit.actor.close());
    const heard = await guest.run(kit => kit.until(() => kit.heard.find(({ call }) => call)?.call));
    expect(heard).to.equal('disposed');
  });

  it('drops the session of a tab that left before its knock was heard', async () => {
    const tab = await (await site(newTab, isolated))();
    await join(tab);
    const left = await tab.run(async ({ actor, callback, shared$, until }) => {
      const gate = URL.createObjectURL(new Blob([]));
      await new Promise(blocked => actor.tasks.blockWhileServed(gate, callback(blocked)).subscribe());
      const door = new BroadcastChannel('rxthreads::store');
      const guest = shared$.subscribe();
      const [session, { life }] = await new Promise<any>(
        heard => (door.onmessage = ({ data }: any) => heard(data)),
      );
      const channel = new BroadcastChannel(`rxthreads:${session}:store`);
      const notices: string[] = [];
      channel.onmessage = ({ data }: any) => notices.push(JSON.stringify(data));
      guest.unsubscribe();
      await (globalThis as any).navigator.locks.request(life, () => {});
      URL.revokeObjectURL(gate);
      return until(() => notices.some(notice => notice.includes('gone')));
    });
    expect(left).to.equal(true);
  });

  it('builds no second instance while a busy one is being terminated', async () => {
    const open = await site(newTab, isolated);
    const [host, heir] = [await open(), await open()];
    await heir.run(kit => kit.listen());
    await join(host);
    await host.run(async ({ actor, callback, subscription }) => {
      await new Promise(started => actor.tasks.spinAloud(callback(started)).subscribe({ error() {} }));
      subscription.unsubscribe();
    });
    await join(heir);
    const heard = await heir.run(async ({ actor, heard, until }) => {
      const id = await actor.tasks.id().result();
      await until(() => heard.filter(({ instance }) => instance === id).length > 5);
      return heard;
    });
    expect(expectOneAtATime(heard)).to.equal(2);
  });
}

/** It needs a browser whose back/forward cache is on. */
export function cachedPages(newTab: NewTab, isolated: boolean) {
  it('takes nothing into the back/forward cache, though it subscribes again at once, and joins on its return', async () => {
    const open = await site(newTab, isolated);
    const [host, heir] = [await open(), await open()];
    await host.run(kit => {
      const { rx } = kit;
      let returned = false;
      globalThis.addEventListener('pageshow', (event: any) => (returned = event.persisted));
      const write = actor => returned && actor.tasks.set('returned', true).subscribe();
      return kit.join(rx.pipe(rx.retry(), rx.tap(write)));
    });
    await join(heir);
    await host.leave();
    await heir.run(kit => kit.until(() => kit.lost));
    await join(heir);
    await host.evaluate('setTimeout(() => history.back())');
    await heir.run(kit => kit.until(() => kit.actor.tasks.get('returned').result()));
  });

  it('takes no lock into the cache if it first subscribes as it leaves', async () => {
    const open = await site(newTab, isolated);
    const [host, leaver] = [await open(), await open()];
    await join(host);
    await leaver.run(({ supervise, shared$ }) => {
      const { tasks } = supervise(shared$);
      globalThis.addEventListener('pagehide', () => tasks.set('saved', true).subscribe());
    });
    await leaver.leave();
    const { pending } = await host.run(() => (globalThis as any).navigator.locks.query());
    expect(pending.map(({ name }) => name)).not.to.include('rxthreads:host:store');
    await leaver.evaluate('setTimeout(() => history.back())');
    await host.run(kit => kit.until(() => kit.actor.tasks.get('saved').result()));
  });
}

export function randomTabs(newTab: NewTab, isolated: boolean, seed: number, steps: number) {
  it(`has one instance, runs no call twice and ends every call, as tabs come and go (seed ${seed})`, async () => {
    let state = seed;
    const below = (limit: number) => (state = (state * 48271) % 2147483647) % limit;
    const open = await site(newTab, isolated);
    const observer = await open();
    await observer.run(kit => kit.listen());
    const tabs: Tab[] = [];
    let pages = 0;
    const call = (tab: Tab) => tab.run((kit, name) => kit.callOnAndOn(name), ++pages);
    const add = () => open().then(tab => (tabs.push(tab), call(tab)));
    const answered = (tab: Tab) =>
      tab.run(({ tally, until }) => {
        const before = tally.answered;
        return until(() => tally.answered > before);
      });
    const moves = [
      (tab: Tab) => tab.close().then(add),
      (tab: Tab) => tab.reload().then(() => (tabs.push(tab), call(tab))),
      (tab: Tab) =>
        tab
          .leave()
          .then(tab.enter)
          .then(() => (tabs.push(tab), call(tab))),
    ];
    await add().then(() => answered(tabs[0]));
    await Promise.all([add(), add()]);
    for (let step = 0; step < steps; step++) {
      // The first is the oldest, and so the likeliest host.
      const moving = tabs.splice(step === 0 ? 0 : below(2), 1 + below(2));
      await Promise.all(moving.map(tab => moves[below(moves.length)](tab)));
      if (below(2)) await Promise.all(tabs.map(answered));
    }
    for (const tab of tabs) {
      await answered(tab);
      const {
        sent,
        answered: results,
        failures,
      } = await tab.run(kit => {
        kit.stopped = true;
        return kit.calling.then(() => kit.tally);
      });
      expect(results + failures.length).to.equal(sent);
      expect(failures.filter(code => code !== STOPPED)).to.deep.equal([]);
    }
    expect(expectOneAtATime(await observer.run(kit => kit.heard))).to.be.above(1);
  });
}
