import { STREAMS } from '../browser/platform-values';
import { useWebKit } from '../runtimes/webkit';
import { ACTOR_GUARANTEES } from '../guarantees/actors';
import { testsInPage, type Visit } from '../support/browser';
import { inPages } from '../support/everywhere';
import { pageGuarantees } from '../guarantees/tasks-in-pages';

describe('In WebKit', function () {
  this.timeout(60_000);
  const [plain, sharing] = [false, true].map(sharedMemory => useWebKit({ sharedMemory }));
  const visit: Visit = (url, isolated) => (isolated ? sharing : plain)(url);

  describe('the guarantees of a task', () => pageGuarantees(visit));

  describe('the guarantees of an actor', () => inPages(visit, ACTOR_GUARANTEES));

  describe("the platform's own values", () => inPages(visit, STREAMS));

  testsInPage(plain, false)(
    'spawnShared gives two subscribers one actor, and hands over when its host leaves',
    [true, 'ERR_ACTOR_STOPPED', false],
    async ({ spawnShared, failure, rx }) => {
      const store$ = spawnShared('store', () => new Worker('worker.js', { type: 'module' }), {
        class: 'Store',
      });
      let hosting: any;
      const host: any = await new Promise(next => (hosting = store$.subscribe(next)));
      const id = await host.tasks.id().result();
      const guest = await store$.start();
      return [
        id === (await guest.tasks.id().result()),
        (await failure(guest.tasks.watch().pipe(rx.tap(() => hosting.unsubscribe())))).code,
        id === (await (await store$.start()).tasks.id().result()),
      ];
    },
  );

  testsInPage(plain, true)(
    'an isolated page with no SharedArrayBuffer works as a plain one',
    ['undefined', 3, 3, 1],
    async ({ open, actorOf, createPool }) => {
      const store = await actorOf({ class: 'Store', args: [[['a', 1]]] }).start();
      const here = createPool({ read: store => store.tasks.get('a').result() });
      return [
        typeof SharedArrayBuffer,
        await open().tasks.add(1, 2).result(),
        await (await actorOf().start()).tasks.add(1, 2).result(),
        await here.tasks.read(store).result(),
      ];
    },
  );
});
