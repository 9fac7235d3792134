import type { Case } from '../support/everywhere';

const STOPPED = 'ERR_ACTOR_STOPPED';

/** What an actor promises until it is closed. */
const WHILE_OPEN: Case[] = [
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
    /reached by (?!a supervisor)/,
  ],
  [
    'In order: calls begin as subscribed, whatever their arguments, and overlap where one awaits',
    ['a begins', 1, 100_000, 2, 3, 'a ends'],
    async ({ actorOf, callback, failure, refusesCode }) => {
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
      const inline = run(() => 0);
      rest.push(refusesCode ? failure(inline) : inline.result(), tasks.note(reused).result());
      await first;
      return (await tasks.log().result()).map(entry => entry.n ?? (entry.length > 99 ? entry.length : entry));
    },
  ],
  [
    'In order: priority is refused',
    ['priority'],
    async ({ actorOf }) => {
      const { tasks } = await actorOf({ class: 'Store' }).start();
      return [{ priority: 0 }].map(options => {
        try {
          return tasks.id().with(options);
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
    /calling thread|reached by/,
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
    /reached by/,
  ],
];

/** The same promises, once `close()` has been called. */
const WHILE_DRAINING: Case[] = [
  [
    'In order, while it drains: open calls keep their turns, keys and input, and a later one never begins',
    [STOPPED, [1, 2], ['a begins', 'free', 'a ends', 'keyed']],
    async ({ actorOf, callback, failure, rx }) => {
      const { tasks, close } = await actorOf({ class: 'Store' }).start();
      const input = new rx.Subject();
      const gathered = tasks.gather(input).result();
      const wait = callback(() => gathered);
      const rest = [
        tasks.noteAround('a', wait).with({ key: 'k' }),
        tasks.note('keyed').with({ key: 'k' }),
        tasks.note('free'),
        tasks.log().with({ key: 'k' }),
      ].map(task => task.result());
      input.next(1);
      const closed = close();
      const { code } = await failure(tasks.note('late'));
      await rest[2];
      input.next(2);
      input.complete();
      await closed;
      return [code, await gathered, (await Promise.all(rest))[3]];
    },
  ],
  [
    'Fair, while it drains: a paused generator holds up the close, and no other call',
    ['answered', 2, 'closed'],
    async ({ actorOf, callback }) => {
      const { tasks, close } = await actorOf({ class: 'Store' }).start();
      const seen: unknown[] = [];
      const paused = tasks.endless()[Symbol.asyncIterator]();
      const first = paused.next();
      const wait = callback(() => first);
      const other = tasks.noteAround('answered', wait).result();
      const closed = close().then(() => seen.push('closed'));
      seen.push(await other);
      seen.push((await paused.next()).value);
      await paused.return();
      await closed;
      return seen;
    },
  ],
  [
    'A cancel keeps the state, while it drains: by unsubscribing, timeout or signal',
    ['ERR_TASK_TIMEOUT', 'ERR_TASK_ABORTED', 1],
    async ({ actorOf, failure, rx }) => {
      const { tasks, close } = await actorOf({ class: 'Store', args: [[['a', 1]]] }).start();
      const controller = new AbortController();
      const watch = options => tasks.watch().with({ key: 'k', ...options });
      const unsubscribed = rx.firstValueFrom(watch({}));
      const timedOut = failure(watch({ timeout: 5 }));
      const aborted = failure(watch({ signal: controller.signal }).pipe(rx.tap(() => controller.abort())));
      const kept = tasks.get('a').with({ key: 'k' }).result();
      await Promise.all([close(), unsubscribed]);
      return [(await timedOut).code, (await aborted).code, await kept];
    },
  ],
  [
    'State is never reset, while it drains: a death fails the open calls, and ends the close',
    [true, true, STOPPED],
    async ({ actorOf, failure }) => {
      const { tasks, close } = await actorOf({ class: 'Store' }).start();
      const open = [failure(tasks.watch()), failure(tasks.crash())];
      await close();
      // Only the thread's owner learns how it ended.
      const lost = ['ERR_TASK_CRASHED', 'ERR_ACTOR_STOPPED'];
      const failed = (await Promise.all(open)).map(({ code }) => lost.includes(code));
      return [...failed, (await failure(tasks.get('a'))).code];
    },
    /calling thread/,
  ],
  [
    'Unsubscribe stops it, while it drains: so do force and timeout, though the thread never answers',
    [STOPPED, STOPPED],
    async ({ actorOf }) => {
      const codes: string[] = [];
      for (const hurry of [{ force: true }, { timeout: 5 }]) {
        const { tasks, close } = await actorOf({ class: 'Store' }).start();
        const spinning = tasks.spin()[Symbol.asyncIterator]();
        const begun = spinning.next();
        const closed = close();
        await begun;
        const failing = spinning.next().catch(error => error);
        const [{ code }] = await Promise.all([failing, close(hurry), closed]);
        codes.push(code);
      }
      return codes;
    },
    /calling thread/,
  ],
];

/** What is left of them once it has gone. */
const ONCE_GONE: Case[] = [
  [
    'Once it has gone, a call fails unstarted and leaves its arguments alone, and each close() resolves',
    [STOPPED, false, false, 8, STOPPED, false, false, 8],
    async ({ actorOf, failure, rx, transfer }) => {
      const seen: unknown[] = [];
      for (const options of [{}, { force: true }]) {
        const { tasks, close } = await actorOf({ class: 'Store' }).start();
        await close(options);
        const input = new rx.Subject();
        const buffer = new ArrayBuffer(8);
        const failing = failure(tasks.gather(input, transfer(buffer)).with({ key: 'k' }));
        const wasSubscribed = input.observed;
        const { code, started } = await failing;
        await Promise.all([close(), close({ force: true }), close({ timeout: 1 })]);
        seen.push(code, started, wasSubscribed, buffer.byteLength);
      }
      return seen;
    },
  ],
  [
    'Once it has gone, its references have too',
    [STOPPED],
    async ({ actorOf, failure }) => {
      const { tasks, close } = await actorOf({ class: 'Store' }).start();
      const reference = await tasks.reference().result();
      await close();
      const { code } = await failure(reference.tasks.id());
      await reference.close();
      return [code];
    },
    // What a reference has given belongs to the connection, and outlasts that reference.
    /by a reference/,
  ],
];

/** What every actor promises, wherever it runs. */
export const ACTOR_GUARANTEES: Case[] = [...WHILE_OPEN, ...WHILE_DRAINING, ...ONCE_GONE];

/** What holds for whoever reaches an actor that somebody else owns. `reach(owner)` gives its Observable. */
const GUEST_GUARANTEES: Case[] = [
  [
    'close() waits for open calls, and leaves the actor to its owner',
    ['slow', STOPPED, ['slow begins', 'slow ends']],
    async ({ ownerOf, reach, callback, failure }) => {
      const owner = await ownerOf({ class: 'Store' }).start();
      const store: any = await new Promise((next, error) => reach(owner).subscribe({ next, error }));
      let go: any;
      const gate = new Promise(resolve => (go = resolve));
      const wait = callback(() => gate);
      const slow = store.tasks.noteAround('slow', wait).result();
      const closed = store.close();
      const { code } = await failure(store.tasks.get('a'));
      go();
      await closed;
      return [await slow, code, await owner.tasks.log().result()];
    },
  ],
  [
    "Leaving cancels that caller's calls, and no other's",
    [STOPPED, 1],
    async ({ ownerOf, reach, failure, rx }) => {
      const owner = await ownerOf({ class: 'Store' }).start();
      const watchers = () => owner.tasks.watchers().result();
      const own = owner.tasks.watch().subscribe();
      let subscription: any;
      const store: any = await new Promise(next => (subscription = reach(owner).subscribe(next)));
      const { code } = await failure(store.tasks.watch().pipe(rx.tap(() => subscription.unsubscribe())));
      let left = 2;
      while (left > 1) left = await watchers();
      own.unsubscribe();
      return [code, left];
    },
  ],
  [
    "The actor's end fails the open and later calls",
    [STOPPED, STOPPED],
    async ({ ownerOf, reach, failure, rx }) => {
      const owner = await ownerOf({ class: 'Store' }).start();
      const store: any = await new Promise((next, error) => reach(owner).subscribe({ next, error }));
      const open = await failure(store.tasks.hang().pipe(rx.tap(() => owner.close({ force: true }))));
      return [open.code, (await failure(store.tasks.get('a'))).code];
    },
    // A port that the actor has exposed is not its owner's to end.
    /^(?!on a thread).*by a port/,
  ],
  [
    "Calls with one key wait for the owner's, and others don't",
    ['a begins', 'free', 'a ends', 'keyed'],
    async ({ ownerOf, reach, callback }) => {
      const owner = await ownerOf({ class: 'Store' }).start();
      const { tasks }: any = await new Promise((next, error) => reach(owner).subscribe({ next, error }));
      let keyed: any;
      const meanwhile = callback(() => {
        keyed = tasks.note('keyed').with({ key: 'k' }).result();
        return tasks.note('free').result();
      });
      await owner.tasks.noteAround('a', meanwhile).with({ key: 'k' }).result();
      await keyed;
      return tasks.log().result();
    },
  ],
];

/** Each gives an Observable of another `Actor` for a `Store`. Like a case's body, it uses nothing but its kit. */
const WAYS_IN: Record<string, (kit: any, owner: any) => unknown> = {
  'a port': ({ attach, transfer }, owner) =>
    attach(() => {
      const { port1, port2 } = new MessageChannel();
      owner.tasks.serve(transfer(port1)).subscribe({ error() {} });
      return port2;
    }),
  'a reference': ({ rx }, owner) =>
    new rx.Observable(subscriber => {
      owner.tasks.reference().subscribe(store => {
        subscriber.add(() => store.close({ force: true }).catch(() => {}));
        const close = options => store.close(options).finally(() => subscriber.complete());
        subscriber.next({ ...store, close });
      });
    }),
  // A task on the calling thread, which can hand the test what it was given.
  "a task's handle": ({ rx, createPool }, owner) =>
    new rx.Observable(subscriber => {
      const pool = createPool({ hold: store => (subscriber.next(store), rx.NEVER) });
      pool.tasks.hold(owner).subscribe({ error() {} });
      return () => pool.close({ force: true });
    }),
};

/** Gives a kit whose `actorOf` spawns an actor, and then reaches it in that way. */
const guestKit = (kit: any, way: any) => {
  const { rx } = kit;
  const subscriptions = new rx.Subscription();
  const reach = owner =>
    new rx.Observable(subscriber => {
      subscriptions.add(subscriber);
      return way(kit, owner).subscribe(subscriber);
    });
  const actorOf = options => {
    const actor$ = rx.defer(() => kit.actorOf(options).start()).pipe(rx.mergeMap(reach));
    const start = () => new Promise((next, error) => actor$.subscribe({ next, error }));
    return Object.assign(actor$, { start });
  };
  const end = () => subscriptions.unsubscribe();
  return { ...kit, actorOf, ownerOf: kit.actorOf, reach, refusesCode: true, end };
};

/** Each brings a supervised actor to a state, and then calls back. It uses nothing but its parameters. */
const STATES: Record<string, (kit: any, actor: any, reached: () => void) => void> = {
  ready: (_, actor, reached) => actor.run(() => 0).subscribe(reached),
  starting: (_, actor, reached) => {
    actor.tasks.id().subscribe().unsubscribe();
    reached();
  },
  // A call that outlasts its grace ends an actor on the calling thread too, where none can crash.
  restarting: ({ rx }, actor, reached) => {
    const starts = actor.status$.pipe(rx.filter(status => status === 'starting'));
    starts.pipe(rx.elementAt(1)).subscribe(reached);
    actor.tasks.hang().with({ grace: 1 }).pipe(rx.take(1)).subscribe();
  },
};

/** Gives a kit whose `actorOf` gives a supervised actor that is in one of `STATES`. */
const supervisedKit = (kit: any, bringToState: any) => {
  const { rx, supervise } = kit;
  const all: any[] = [];
  const actorOf = options => {
    const actor$ = new rx.Observable(subscriber => {
      const actor = supervise(kit.actorOf(options));
      const close = given => actor.close(given).finally(() => subscriber.complete());
      all.push(subscriber);
      bringToState(kit, actor, () => queueMicrotask(() => subscriber.next({ ...actor, close })));
      return () => actor.close({ force: true }).catch(() => {});
    });
    const start = () => new Promise((next, error) => actor$.subscribe({ next, error }));
    return Object.assign(actor$, { start });
  };
  return { ...kit, actorOf, end: () => all.forEach(subscriber => subscriber.unsubscribe()) };
};

/** The cases that apply to a way in, each with a body that still stands alone as source text. */
function reachedBy(way: string, makeKit: string, cases: Case[]): Case[] {
  const by = (kind: string) => `${kind}, reached by ${way}`;
  return cases.map(([title, expected, body, except]) => [
    `${title}, reached by ${way}`,
    expected,
    new Function('given', `const kit = ${makeKit}; return (${body})(kit).finally(kit.end);`) as Case[2],
    except && ({ test: (kind: string) => except.test(by(kind)) } as RegExp),
  ]);
}

/** The guarantees over each other way to an actor, for `onKind` or `inPages`. */
export const REACHED_GUARANTEES: Record<string, Case[]> = {
  ...Object.fromEntries(
    Object.entries(WAYS_IN).map(([way, reach]) => [
      way,
      reachedBy(way, `(${guestKit})(given, ${reach})`, [...ACTOR_GUARANTEES, ...GUEST_GUARANTEES]),
    ]),
  ),
  'a supervisor': Object.entries(STATES).flatMap(([state, bringToState]) =>
    reachedBy(
      `a supervisor that is ${state}`,
      `(${supervisedKit})(given, ${bringToState})`,
      ACTOR_GUARANTEES,
    ),
  ),
};
