import { testsInPage, withActors, type Visit } from '../support/browser';

/** What every task promises in a page, whichever the browser. */
export function pageGuarantees(visit: Visit) {
  for (const isolated of [true, false]) {
    const test = testsInPage(visit, isolated);
    /** Defines a test for a pool, and again with an `open` that starts an actor. */
    const both = (title: string, expected: unknown, body: (kit: any) => unknown) => {
      test(title, expected, body);
      test(`${title}, for an actor`, expected, withActors(body));
    };

    describe(isolated ? 'on an isolated page' : 'on a page with no shared memory', () => {
      both('Cold', ['ran', 'ran'], async ({ open, runs, rx, collect, until }) => {
        const { mark } = (await open()).tasks;
        mark('never');
        await collect(mark('ran').pipe(rx.repeat(2)));
        await until(() => runs.length >= 2);
        return runs;
      });

      both('Ordered', [true, 'done', [0, false, '', null, undefined]], async ({ open, collect, rx }) => {
        const { count, reportThen } = (await open()).tasks;
        const values = await collect(count(20_000));
        const falsy = await collect(
          reportThen('throw', 0, false, '', null, undefined).pipe(rx.catchError(() => rx.EMPTY)),
        );
        return [values.slice(0, -1).every((value, i) => value === i), values[20_000], falsy];
      });

      both(
        'State',
        [
          ['queued', 'running', 'running a'],
          ['queued', 'running', 'running 1', 'failed 1'],
          ['queued', 'failed'],
        ],
        async ({ open, collect, rx }) => {
          const { spin, reportThen, absent } = (await open()).tasks;
          const words = async (state$: unknown) =>
            (await collect(state$)).map(({ status, progress }: any) => [status, progress].join(' ').trim());
          const [failed, unknown] = [
            await words(reportThen('throw', 1).state$),
            await words(absent().state$),
          ];
          return [await words(spin('a').state$.pipe(rx.take(3))), failed, unknown];
        },
      );

      both('Live', ['a', new Date(1), 10n], async ({ open, collect, rx }) =>
        collect((await open()).tasks.spin('a', new Date(1), 10n).pipe(rx.take(3))),
      );

      test('Unsubscribe stops it', [true, ['third'], 0], async ({ open, runs, rx, until }) => {
        const pool = open();
        const { spin, mark, where } = pool.tasks;
        const before = await where().result();
        const running = rx.firstValueFrom(spin('started'));
        mark('second').subscribe().unsubscribe();
        await Promise.all([running, mark('third').result(), until(() => runs.length > 0)]);
        const replaced = (await where().result()) !== before;
        await pool.close();
        return [replaced, runs, pool.stats().threads.stopping];
      });

      test(
        'Unsubscribe stops it, and an actor with it, once a finite grace is over',
        'ERR_ACTOR_STOPPED',
        async ({ actorOf, failure, rx }) => {
          const { spin, where } = (await actorOf({ grace: 0 }).start()).tasks;
          await rx.firstValueFrom(spin('started'));
          return (await failure(where())).code;
        },
      );

      both('Finished is finished', 1, async ({ open, rx }) => {
        const [{ where }, threads] = [(await open({ grace: 0 })).tasks, new Set()];
        for (let i = 0; i < 100; i++) threads.add(await rx.firstValueFrom(where()));
        return threads.size;
      });

      test('Alone', ['ERR_TASK_TIMEOUT', 1000], async ({ open, failure }) => {
        const { spin, add } = open().tasks;
        const stopped = failure(spin().with({ timeout: 20 }));
        const sums = await Promise.all(Array.from({ length: 1000 }, (_, i) => add(i, 1).result()));
        return [(await stopped).code, sums.filter((sum, i) => sum === i + 1).length];
      });

      both('At most once', ['only'], async ({ open, failure, rx }) => {
        const seen: unknown[] = [];
        await failure(
          (await open()).tasks.reportThen('close', 'only').pipe(rx.tap(value => seen.push(value))),
        );
        return seen;
      });

      test(
        'Settles',
        [
          ['ERR_TASK_EXITED', undefined],
          ['ERR_TASK_CRASHED', 'TypeError'],
          ['ERR_TASK_CRASHED', 'TypeError'],
          3,
        ],
        async ({ open, failure }) => {
          const { reportThen, add } = open().tasks;
          const errors = await Promise.all(
            ['close', 'crash', 'reject'].map(ending => failure(reportThen(ending))),
          );
          return [...errors.map(({ code, cause }) => [code, cause?.name]), await add(1, 2).result()];
        },
      );

      test(
        'Settles, for an actor',
        ['ERR_TASK_EXITED', 'ERR_TASK_CRASHED', 'ERR_TASK_CRASHED'],
        ({ actorOf, failure }) =>
          Promise.all(
            ['close', 'crash', 'reject'].map(
              async ending => (await failure((await actorOf().start()).tasks.reportThen(ending))).code,
            ),
          ),
      );

      test('a task that closes its worker and returns does not fail the next', 'next', async ({ open }) => {
        const { step, wait } = open().tasks;
        step(0, 'close').subscribe({ error() {} });
        return wait(1, 'next').result();
      });

      both('Bounded', true, async ({ open, runs }) => {
        for await (const n of (await open()).tasks.stamps()) {
          if (n % 1000 === 0) await new Promise(resolve => setTimeout(resolve, 100));
          if (runs.at(-1) > n + 3000 || n === 5000) return n === 5000;
        }
      });

      both('Quiet', [[], [], 'at rest'], async ({ open, addedGlobals }) => {
        const inWorker = await (await open()).tasks.addedGlobals().result();
        const { postMessage } = MessagePort.prototype;
        let posts = 0;
        MessagePort.prototype.postMessage = function (...args) {
          posts++;
          return postMessage.apply(this, args);
        };
        // A pool that went on polling would keep this from ever ending.
        for (let before = -1; before !== posts; await new Promise(resolve => setTimeout(resolve, 100)))
          before = posts;
        return [addedGlobals(), inWorker, 'at rest'];
      });

      both(
        'progress that was sent just before a crash arrives, however it travels',
        Array(5).fill([60, 'ERR_TASK_CRASHED']),
        async ({ open, failure, rx }) => {
          const values = Array.from({ length: 60 }, (_, i) => (i % 6 ? i : new Map([[i, 'x'.repeat(1e5)]])));
          const outcomes: unknown[] = [];
          for (let round = 0; round < 5; round++) {
            const { reportThen } = (await open()).tasks;
            let seen = 0;
            const { code } = await failure(reportThen('crash', ...values).pipe(rx.tap(() => seen++)));
            outcomes.push([seen, code]);
          }
          return outcomes;
        },
      );

      both(
        'a generator that is cancelled within grace runs its finally, and keeps its thread',
        true,
        async ({ open, runs, rx, until }) => {
          const { stamps, where } = (await open({ grace: 60_000 })).tasks;
          const before = await where().result();
          await rx.firstValueFrom(stamps());
          await until(() => runs.includes('finally'));
          return before === (await where().result());
        },
      );

      both(
        'errors arrive as themselves',
        [true, 'E_X', 'why', 'ERR_TASK_NOT_CLONEABLE'],
        async ({ open, failure }) => {
          const { reportThen, echo } = (await open()).tasks;
          const error = await failure(reportThen('throw'));
          return [error instanceof RangeError, error.code, error.cause, (await failure(echo(() => {}))).code];
        },
      );

      both(
        'large values keep their place among small ones, and transfer() moves',
        [true, 8, 0, 0],
        async ({ open, transfer }) => {
          const { echo, moveBack, movedLength } = (await open()).tasks;
          const values = Array.from({ length: 200 }, (_, i) => (i % 5 ? `${i}` : 'x'.repeat(20_000 + i)));
          const echoed = await Promise.all(values.map(value => echo(value).result()));
          const buffer = new ArrayBuffer(8);
          const back = await moveBack(transfer(buffer)).result();
          return [
            echoed.join() === values.join(),
            back.byteLength,
            buffer.byteLength,
            await movedLength().result(),
          ];
        },
      );

      test(
        'operators, inline tasks and input streams work',
        [[2, 3], 42, [1, 3], true],
        async ({ open, parallelFrom, collect, rx }) => {
          const pool = open({ maxThreads: 2 });
          const { add, runningSum, isWorker } = pool.tasks;
          const mapped = await collect(parallelFrom([1, 2], n => add(n, 1)));
          return [
            mapped,
            await pool.run(n => n * 2, 21).result(),
            await collect(runningSum(rx.of(1, 2))),
            await isWorker().result(),
          ];
        },
      );

      test(
        'a worker that is missing, does not parse, throws or never calls expose gives ERR_TASK_LOAD_FAILED',
        Array(4).fill('ERR_TASK_LOAD_FAILED'),
        ({ createPool, workerOf, failure }) => {
          const factories = [
            () => new Worker('missing.js'),
            ...['(', 'throw new Error("top")', ''].map(code => () => workerOf(code)),
          ];
          return Promise.all(
            factories.map(
              async factory => (await failure(createPool(factory, { startTimeout: 2000 }).tasks.a())).code,
            ),
          );
        },
      );

      test(
        "a worker's error on loading comes with its file and line",
        Array(2).fill(['ERR_TASK_LOAD_FAILED', true, true]),
        ({ createPool, spawn, failure }) => {
          const url = URL.createObjectURL(
            new Blob(['\n\nthrow new Error("top")'], { type: 'text/javascript' }),
          );
          const failures = [
            failure(createPool(() => new Worker(url, { type: 'module' })).tasks.a()),
            failure(spawn(() => new Worker(url))),
          ];
          return Promise.all(failures).then(errors =>
            errors.map(({ code, message, cause }) => [
              code,
              message.includes(`top (${url}:3:`),
              cause.stack.includes(`at ${url}:3:`),
            ]),
          );
        },
      );

      test(
        'an async function may make the worker, and Settles if it rejects or is left behind',
        [3, 3, [2], ['ERR_TASK_LOAD_FAILED', 'offline'], 'terminated'],
        async ({ createPool, spawn, fromWorker, workerOf, collect, failure, rx }) => {
          const make = async () => new Worker('worker.js', { type: 'module' });
          const script = async () => workerOf('onmessage = ({ data }) => postMessage(data * 2)');
          const { code, cause } = await failure(
            createPool(() => Promise.reject(new Error('offline'))).tasks.a(),
          );
          return [
            await createPool(make).tasks.add(1, 2).result(),
            await (await spawn(make).start()).tasks.add(1, 2).result(),
            await collect(fromWorker(script, { input: rx.of(1) }).pipe(rx.take(1))),
            [code, cause.message],
            await new Promise(resolve => {
              const late = async () => {
                const worker = await make();
                const terminate = worker.terminate.bind(worker);
                return Object.assign(worker, { terminate: () => (terminate(), resolve('terminated')) });
              };
              spawn(late).subscribe().unsubscribe();
            }),
          ];
        },
      );

      test(
        'fromWorker observes a plain worker',
        [[2, 4], 'ERR_TASK_CRASHED'],
        async ({ fromWorker, workerOf, collect, failure, rx }) => {
          const doubled$ = fromWorker(() => workerOf('onmessage = ({ data }) => postMessage(data * 2)'), {
            input: rx.of(1, 2),
          });
          return [
            await collect(doubled$.pipe(rx.take(2))),
            (await failure(fromWorker(() => workerOf('nothing()')))).code,
          ];
        },
      );

      test(
        'an object of functions runs on the page, and a path is refused',
        [2, true],
        async ({ createPool }) => {
          const refusal = await (async () => createPool('tasks.js'))().catch(error => error.message);
          return [
            await createPool({ next: n => n + 1 })
              .tasks.next(1)
              .result(),
            refusal.includes('new Worker('),
          ];
        },
      );

      test(
        "a timeout is on time in a worker whose clock is an hour off the page's, as after a sleep",
        Array(2).fill(['done', 'ERR_TASK_TIMEOUT', true]),
        ({ createPool, workerOf, failure }) =>
          Promise.all(
            [3.6e6, -3.6e6].map(async skew => {
              const pool = createPool(() =>
                workerOf(`Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + ${skew} });
                await import('${location.origin}/worker.js');`),
              );
              const { wait } = pool.tasks;
              return [
                await wait(50, 'done').with({ timeout: 60_000 }).result(),
                (await failure(wait(1e9).with({ timeout: 20 }))).code,
                pool.stats().waitTime.max < 1e6,
              ];
            }),
          ),
      );

      if (!isolated) {
        test('rxthreads/sync says what the page lacks', true, ({ Mutex }) =>
          (async () => new Mutex())().catch(error => error.message.includes('Cross-Origin-Embedder-Policy')),
        );
        return;
      }

      both('a busy loop sees cancelled, and keeps its thread', true, async ({ open, rx }) => {
        const { untilCancelled, where } = (await open({ grace: 60_000 })).tasks;
        return (await rx.firstValueFrom(untilCancelled())) === (await where().result());
      });

      both(
        "a terminated worker's mutex is released, and the page may not block",
        [true, true],
        async ({ open, rx, Mutex }) => {
          const mutex = new Mutex();
          const refusal = await (async () => mutex.lock())().catch(error => error.message);
          await rx.firstValueFrom((await open({ grace: 0 })).tasks.holdLock(mutex));
          return [(await mutex.lockAsync()).abandoned, refusal.includes('lockAsync()')];
        },
      );

      both(
        'a semaphore that is given to setup is the one that the page has',
        1,
        async ({ open, Semaphore }) => {
          const semaphore = new Semaphore(3);
          const { tasks } = await open({ setup: { task: 'keepTwoPermits', args: [semaphore] } });
          await tasks.add(1, 2).result();
          return semaphore.available;
        },
      );

      test(
        'a task on the calling thread shares memory with its caller',
        [7, 2],
        async ({ createPool, Semaphore }) => {
          const { tasks } = createPool({
            use(words, semaphore) {
              words[0] = 7;
              semaphore.tryAcquire();
            },
          });
          const words = new Int32Array(new SharedArrayBuffer(4));
          const semaphore = new Semaphore(3);
          await tasks.use(words, semaphore).result();
          return [words[0], semaphore.available];
        },
      );

      both(
        'a permit that a task kept is spent, and that of a cancelled one comes back',
        1,
        async ({ open, rx, Mutex, Semaphore }) => {
          const [{ tasks }, mutex, semaphore] = [await open({ grace: 0 }), new Mutex(), new Semaphore(3)];
          await tasks.keepTwoPermits(semaphore).result();
          await rx.firstValueFrom(tasks.holdPermit(semaphore, mutex));
          await mutex.lockAsync();
          return semaphore.available;
        },
      );

      test(
        'a mutex is released if its worker ends before the page has heard a word from it',
        [true, true, true],
        async ({ open, Mutex }) => {
          const abandoned = [];
          for (const how of ['spin', 'close', 'throw']) {
            const [{ dieHolding }, mutex] = [open().tasks, new Mutex()];
            const flags = new Int32Array(new SharedArrayBuffer(8));
            // WebKit carries a port's messages on the page's thread, so that must not block until the task has started.
            let running: any;
            await new Promise(
              next => (running = dieHolding(mutex, how, flags).subscribe({ next, error() {} })),
            );
            Atomics.store(flags, 1, 1);
            Atomics.notify(flags, 1);
            while (!Atomics.load(flags, 0));
            if (how === 'spin') running.unsubscribe();
            for (const until = performance.now() + 200; performance.now() < until;);
            abandoned.push((await mutex.lockAsync({ timeout: 5_000 })).abandoned);
          }
          return abandoned;
        },
      );
    });
  }
}
