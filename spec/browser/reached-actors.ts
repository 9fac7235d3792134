import { expect } from 'chai';
import { ACTOR_GUARANTEES, REACHED_GUARANTEES } from '../guarantees/actors';
import type { Visit } from '../support/browser';
import { inPages } from '../support/everywhere';
import { site, type NewTab } from './tabs';

const STOPPED = 'ERR_ACTOR_STOPPED';

/** `attach` shares no memory in a browser, as the other side may be unable to. */
const NEEDS_MEMORY = /a busy loop sees it.*reached by a port/;

/** The guarantees over the ways to an actor that begin and end in one page. */
export function reachedInPages(visit: Visit, except?: RegExp) {
  const cases = ['a port', 'a reference', "a task's handle"].flatMap(way => REACHED_GUARANTEES[way]);
  inPages(
    visit,
    cases.filter(([title]) => !NEEDS_MEMORY.test(title) && !except?.test(title)),
  );
}

/** A thread that other cases share must not be crashed or left spinning. */
const ENDS_ITS_THREAD = /a death fails|the thread never answers/;

const casesFor = (kind: string) =>
  ACTOR_GUARANTEES.filter(([title, , , except]) => !except?.test(kind) && !ENDS_ITS_THREAD.test(title));

/** The other ways. A tab is slow to open, so one test runs all of the guarantees for a way. */
export function reachedActors(newTab: NewTab, except?: RegExp) {
  for (const isolated of [false, true]) {
    const kind = isolated ? 'on an isolated page' : 'on a page with no shared memory';
    const openTab = async () => (await site(newTab, isolated))();

    describe(kind, () => {
      for (const way of ['a SharedWorker', 'a second tab'])
        it(`keeps the guarantees, reached by ${way}`, async () => {
          const open = await site(newTab, isolated);
          if (way === 'a second tab') await (await open()).run(kit => kit.hostForOthers());
          const tab = await open();
          const kit = `{ ...kit, actorOf: kit.ways['${way}'], refusesCode: true }`;
          for (const [title, expected, body] of casesFor('with no shared memory, reached by a port'))
            expect(await tab.evaluate(`(${body})(${kit})`), title).to.deep.equal(expected);
        });

      it("keeps the guarantees of its calls, reached by a task's handle in a worker", async () => {
        const tab = await openTab();
        for (const [title, expected, body] of casesFor(`${kind}, reached by a task's handle`)) {
          // A task is given one actor, and can't subscribe to it.
          if (
            /^(Cold|Unsubscribe|Once it has gone, a call)/.test(title) ||
            except?.test(`${title}, reached by a task's handle`)
          )
            continue;
          const outcome = await tab.run(async (kit, body) => {
            const store = await kit.spawn(kit.source, { class: 'Store', args: [[['a', 1]]] }).start();
            return (kit.pool ??= kit.createPool(kit.receiver)).tasks.check(body, store).result();
          }, `${body}`);
          expect(outcome, title).to.deep.equal(expected);
        }
      });

      it('names the import that a worker needs in order to receive an actor', async () => {
        const tab = await openTab();
        const [message, next] = await tab.run(async ({ spawn, createPool, source, failure }) => {
          const [store, { tasks }] = [await spawn(source, { class: 'Store' }).start(), createPool(source)];
          return [(await failure(tasks.read(store, 'a'))).message, await tasks.add(1, 2).result()];
        });
        expect(message).to.contain("import 'rxthreads/actors'");
        expect(next).to.equal(3);
      });

      it("cancels the calls of a task that is terminated, and keeps the actor's state", async () => {
        const tab = await openTab();
        const kept = await tab.run(async ({ spawn, createPool, source, receiver, rx, until }) => {
          const store = await spawn(source, { class: 'Store', args: [[['a', 1]]] }).start();
          await rx.firstValueFrom(createPool(receiver, { grace: 0 }).tasks.watch(store));
          await until(async () => (await store.tasks.watchers().result()) === 0);
          return store.tasks.get('a').result();
        });
        expect(kept).to.equal(1);
      });

      it("passes a SharedWorker's actor to a task, though the two share no memory", async () => {
        const tab = await openTab();
        const value = await tab.run(async ({ attach, createPool, sharedWorker, receiver }) => {
          const store = await attach(sharedWorker([[['a', 1]]])).start();
          return createPool(receiver).tasks.read(store, 'a').result();
        });
        expect(value).to.equal(1);
      });
    });
  }

  it('serves every tab from one SharedWorker, and releases what a closed tab held', async () => {
    const open = await site(newTab, false);
    const [stays, goes] = [await open(), await open()];
    for (const tab of [stays, goes])
      await tab.run(async kit => void (kit.actor = await kit.attach(kit.sharedWorker([], 'one')).start()));
    await goes.run(async kit => {
      kit.lent = await kit.actor.tasks.lend('released').result();
      await new Promise(watching => kit.actor.tasks.watch().subscribe({ next: watching, error() {} }));
    });
    expect(await stays.run(({ actor }) => actor.tasks.watchers().result())).to.equal(1);
    await goes.close();
    const left = await stays.run(async ({ actor: { tasks }, until }) => {
      await until(async () => (await tasks.log().result()).length > 0);
      return [await tasks.log().result(), await tasks.watchers().result()];
    });
    expect(left).to.deep.equal([['released'], 0]);
  });

  it('serves a page that connected before its SharedWorker called expose', async () => {
    const tab = await (await site(newTab, false))();
    const value = await tab.run(async ({ attach, sharedWorker }) => {
      const store = await attach(sharedWorker([[['a', 1]]], 'late'), { startTimeout: 20_000 }).start();
      return store.tasks.get('a').result();
    });
    expect(value).to.equal(1);
  });

  it("fails to attach if a SharedWorker's file is missing", async () => {
    const tab = await (await site(newTab, false))();
    const code = await tab.run(async ({ attach, failure }) => {
      const { SharedWorker } = globalThis as any;
      return (await failure(attach(() => new SharedWorker('missing.js')))).code;
    });
    expect(code).to.equal('ERR_TASK_LOAD_FAILED');
  });

  it('attaches to a port that was started before anything was exposed on it', async () => {
    const tab = await (await site(newTab, false))();
    const value = await tab.run(async ({ attach, expose }) => {
      const { port1, port2 } = new MessageChannel() as any;
      const starting = attach(port2, { startTimeout: 20_000 }).start();
      await new Promise(lost => (port1.onmessage = lost));
      expose({ one: () => 1 }, port1);
      return (await starting).tasks.one().result();
    });
    expect(value).to.equal(1);
  });

  for (const [whose, ending] of [
    ['this', 'is removed'],
    ['another', 'stops serving'],
  ])
    it(`calls a frame of ${whose} origin, and notices when it ${ending}`, async () => {
      const open = await site(newTab, false);
      const { origin } = whose === 'this' ? open : await site(newTab, false);
      const tab = await open();
      const outcome = await tab.run(
        async ({ attach, frame, failure, rx }, [origin, ending]) => {
          const { element, port } = await frame(origin);
          const { tasks } = await attach(port).start();
          const end = () =>
            ending === 'is removed' ? element.remove() : element.contentWindow.postMessage('stop', origin);
          return [await tasks.get('origin').result(), (await failure(tasks.watch().pipe(rx.tap(end)))).code];
        },
        [origin, ending],
      );
      expect(outcome).to.deep.equal([origin, STOPPED]);
    });
}
