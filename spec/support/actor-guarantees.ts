import type { Case } from './everywhere';

const STOPPED = 'ERR_ACTOR_STOPPED';

/** What every actor promises, wherever it runs. */
export const ACTOR_GUARANTEES: Case[] = [
  [
    'Cold: each subscription builds an actor of its own',
    [1, 2, 1, true],
    async ({ actorOf }) => {
      const store$ = actorOf({ class: 'Store', args: [[['a', 1]]] });
      const [one, two] = (await Promise.all([store$.start(), store$.start()])).map(({ tasks }) => tasks);
      const before = await one.get('a').result();
      await one.set('a', 2).result();
      const differ = (await one.id().result()) !== (await two.id().result());
      return [before, await one.get('a').result(), await two.get('a').result(), differ];
    },
  ],
  [
    'Unsubscribe stops it: open and later calls fail',
    [STOPPED, STOPPED],
    async ({ actorOf, failure, rx }) => {
      let subscription: any;
      const store: any = await new Promise(
        resolve => (subscription = actorOf({ class: 'Store' }).subscribe(resolve)),
      );
      const open = await failure(store.tasks.hang().pipe(rx.tap(() => subscription.unsubscribe())));
      return [open.code, (await failure(store.tasks.get('a'))).code];
    },
  ],
  [
    'Unsubscribe stops it: close() instead waits for open calls, disposes, and completes',
    ['slow', STOPPED, 'disposed', 'completed'],
    async ({ actorOf, callback, failure }) => {
      const seen: unknown[] = [];
      const store$ = actorOf({ class: 'Store', args: [[], 'disposed'] });
      let complete: any;
      const completed = new Promise(resolve => (complete = resolve));
      const store: any = await new Promise(next => store$.subscribe({ next, complete }));
      const pause = callback(() => new Promise(resolve => setTimeout(resolve, 20)));
      const slow = store.tasks.noteAround('slow', pause).result();
      const closed = store.close().catch(error => error.message);
      seen.push(await slow, (await failure(store.tasks.get('a'))).code, await closed);
      await completed;
      return [...seen, 'completed'];
    },
  ],
  [
    'In order: calls begin as subscribed, whatever their arguments, and overlap where one awaits',
    ['a begins', 1, 100_000, 2, 3, 'a ends'],
    async ({ actorOf, callback }) => {
      const { tasks, run } = await actorOf({ class: 'Store' }).start();
      const rest: Promise<unknown>[] = [];
      const first = tasks
        .noteAround(
          'a',
          callback(() => Promise.all(rest)),
        )
        .result();
      const reused = { n: 2 };
      rest.push(
        tasks.note(1).result(),
        tasks.note('x'.repeat(100_000)).result(),
        tasks.note(reused).result(),
      );
      reused.n = 3;
      rest.push(run(() => 0).result(), tasks.note(reused).result());
      await first;
      return (await tasks.log().result()).map(entry => entry.n ?? (entry.length > 99 ? entry.length : entry));
    },
  ],
  [
    'In order: priority is refused',
    ['priority'],
    async ({ actorOf }) => {
      const { tasks } = await actorOf().start();
      return [{ priority: 0 }].map(options => {
        try {
          return tasks.who().with(options);
        } catch (error: any) {
          return error.message.split(' ')[0];
        }
      });
    },
  ],
  [
    'Fair: a paused or an endless generator holds up no other call',
    [true, true, 'finally'],
    async ({ actorOf, until }) => {
      const { tasks } = await actorOf({ class: 'Store' }).start();
      const paused = tasks.endless()[Symbol.asyncIterator]();
      await paused.next();
      let made = 0;
      for (let before = -1; before !== made; made = await tasks.get('made').result()) {
        before = made;
        await new Promise(resolve => setTimeout(resolve, 30));
      }
      let last = 0;
      const running = tasks.endless().subscribe(n => (last = n));
      await until(() => last > 5000);
      const answered = (await tasks.get('made').result()) > 5000;
      running.unsubscribe();
      await paused.return();
      let log = [];
      while (log.length < 2) log = await tasks.log().result();
      return [made <= 2600, answered, log[1]];
    },
  ],
  [
    'State is never reset: a death fails the Observable and every call, and retry builds another',
    ['ERR_TASK_CRASHED', 'ERR_TASK_CRASHED', STOPPED, 'crash', undefined],
    async ({ actorOf, failure, rx, until }) => {
      const [stores, errors]: any[][] = [[], []];
      const supervised = actorOf({ class: 'Store' }).pipe(
        rx.tap({ error: error => errors.push(error) }),
        rx.retry(1),
      );
      supervised.subscribe(store => stores.push(store.tasks));
      await until(() => stores.length === 1);
      await stores[0].set('a', 1).result();
      const [open] = await Promise.all([failure(stores[0].watch()), failure(stores[0].crash())]);
      const later = await failure(stores[0].get('a'));
      await until(() => stores.length === 2);
      return [
        errors[0].code,
        open.code,
        later.code,
        later.cause.cause.message,
        await stores[1].get('a').result(),
      ];
    },
    /calling thread/,
  ],
  [
    'A cancel keeps the state: by unsubscribing, timeout or signal',
    ['ERR_TASK_TIMEOUT', 'ERR_TASK_ABORTED', 0, [], 1],
    async ({ actorOf, failure, rx }) => {
      const { tasks } = await actorOf({ class: 'Store', args: [[['a', 1]]] }).start();
      const controller = new AbortController();
      await rx.firstValueFrom(tasks.watch());
      tasks.note('never').subscribe().unsubscribe();
      const codes = await Promise.all([
        failure(tasks.hang().with({ timeout: 5 })),
        failure(
          tasks
            .hang()
            .with({ signal: controller.signal })
            .pipe(rx.tap(() => controller.abort())),
        ),
      ]);
      const rest = [tasks.watchers(), tasks.log(), tasks.get('a')].map(task => task.result());
      return [...codes.map(({ code }) => code), ...(await Promise.all(rest))];
    },
  ],
  [
    'A cancel keeps the state: a busy loop sees it, and a cancelled call behind it never begins',
    ['kept'],
    async ({ actorOf }) => {
      const { tasks } = await actorOf({ class: 'Store' }).start();
      let busy: any;
      await new Promise(resolve => (busy = tasks.busyUntilCancelled().subscribe(resolve)));
      const stale = tasks.note('stale').subscribe();
      await tasks.note('kept').subscribe();
      stale.unsubscribe();
      busy.unsubscribe();
      return tasks.log().result();
    },
    /calling thread|no shared memory/,
  ],
  [
    'A cancel keeps the state: unless the call outlasts a finite grace',
    [true, STOPPED, STOPPED],
    async ({ actorOf, failure, rx }) => {
      let failed: any;
      const failing = new Promise<any>(resolve => (failed = resolve));
      const { tasks }: any = await new Promise(next =>
        actorOf({ class: 'Store' }).subscribe({ next, error: failed }),
      );
      const id = await tasks.id().result();
      await rx.firstValueFrom(tasks.endless().with({ grace: 20_000 }));
      const kept = id === (await tasks.id().result());
      const other = failure(tasks.watch());
      await rx.firstValueFrom(tasks.hang().with({ grace: 10 }));
      return [kept, (await failing).code, (await other).code];
    },
  ],
];
