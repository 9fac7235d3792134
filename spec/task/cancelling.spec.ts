import { everywhere } from '../support/everywhere';

const EXPIRED = 'ERR_TASK_EXPIRED';

describe('A cancel is heard', () =>
  everywhere([
    [
      "by a slow loop at its next step, when the task's signal fires",
      Array(4).fill([1, 'ERR_TASK_ABORTED', true]),
      async ({ open, actorOf }) => {
        const outcomes = [];
        for (const { tasks } of [open(), await actorOf().start()])
          for (const count of [Infinity, 5]) {
            const controller = new AbortController();
            let seen = 0;
            try {
              for await (seen of tasks.produce(count).with({ signal: controller.signal })) {
                await new Promise(resolve => setTimeout(resolve, 20));
                controller.abort();
              }
            } catch (error: any) {
              outcomes.push([seen, error.code, error.started]);
            }
          }
        return outcomes;
      },
    ],
    [
      'through the deep proxies of reactive state',
      [5, 5],
      async ({ open, actorOf }) => {
        const reactive = (value: any): any =>
          typeof value === 'object' && value
            ? new Proxy(value, { get: (...args) => reactive(Reflect.get(...args)) })
            : value;
        const outcomes = [];
        for (const { tasks } of [open(), await actorOf().start()]) {
          let subscription: any;
          await new Promise(resolve => (subscription = tasks.never().subscribe(resolve)));
          reactive(subscription).unsubscribe();
          const loop = reactive(tasks.never()[Symbol.asyncIterator]());
          await loop.next();
          await loop.return();
          outcomes.push(await tasks.lengthOf('after').result());
        }
        return outcomes;
      },
    ],
    [
      'by a generator or a loop over an input whose steps have turned slow, before its next step',
      Array(4).fill(201),
      async ({ open, actorOf, rx }) => {
        const lastSteps = [];
        for (const { tasks } of [open({ grace: 60_000 }), await actorOf().start()])
          for (const task of [
            tasks.quickThenSlow(200, 'untilCancelled'),
            tasks.readQuickThenSlow(rx.range(1, 400), 200, 'untilCancelled'),
          ]) {
            await rx.firstValueFrom(task.pipe(rx.filter((value: unknown) => value === 'slow')));
            lastSteps.push(await tasks.steps().result());
          }
        return lastSteps;
      },
      /calling thread|no shared memory/,
    ],
    [
      // With no shared memory a cancel is a message, which only a turn of the event loop can bring.
      'by a generator or a loop over an input whose steps have turned slow, in a turn after each step',
      Array(4).fill(0),
      async ({ open, actorOf, rx }) => {
        const stepsWithNoTurn = [];
        for (const { tasks } of [open({ grace: 60_000 }), await actorOf().start()])
          for (const task of [
            tasks.quickThenSlow(200, 'countTurns'),
            tasks.readQuickThenSlow(rx.range(1, 400), 200, 'countTurns'),
          ]) {
            await rx.lastValueFrom(task.pipe(rx.take(210)));
            stepsWithNoTurn.push(await tasks.stepsWithNoTurn().result());
          }
        return stepsWithNoTurn;
      },
      /thread|process|isolated page/,
    ],
    [
      'before the calls that waited for a busy actor begin',
      0,
      async ({ actorOf, callback, rx }) => {
        const { tasks } = await actorOf().start();
        await rx.firstValueFrom(
          tasks.pauseAfterAnswer(
            callback(() => {}),
            1000,
          ),
        );
        const calls = [];
        while (calls.push(tasks.takeStep().subscribe()) < 5) await null;
        await null;
        for (const call of calls) call.unsubscribe();
        return tasks.steps().result();
      },
      /calling thread/,
    ],
  ]));

describe('maxWait', () =>
  everywhere([
    [
      'fails a task that has waited too long, which then never starts, and leaves one that has started',
      [[EXPIRED, false], [EXPIRED, false], 'slow', 1],
      async ({ open, callback, failure }) => {
        const pool = open();
        const { waitFor, takeStep, steps } = pool.tasks;
        const before = await steps().result();
        let answer: any;
        const slow = waitFor(callback(() => new Promise(resolve => (answer = resolve))))
          .with({ maxWait: 60_000 })
          .result();
        pool.configure({ maxWait: 10 });
        const patient = takeStep().with({ maxWait: 0 }).result();
        const errors = await Promise.all([
          failure(takeStep()),
          failure(takeStep().with({ maxWait: 30, key: 1 })),
        ]);
        while (!answer) await new Promise(resolve => setTimeout(resolve, 1));
        answer('slow');
        return [...errors.map(({ code, started }) => [code, started]), await slow, (await patient) - before];
      },
    ],
    [
      "is refused by an actor, as is grace: 'auto'",
      ['maxWait', 'grace', 'maxWait', 'grace'],
      async ({ actorOf }) => {
        const { tasks } = await actorOf().start();
        return [actorOf, (options: object) => tasks.who().with(options)].flatMap(use =>
          [{ maxWait: 1 }, { grace: 'auto' }].map(options => {
            try {
              return use(options);
            } catch (error: any) {
              return error.message.split(' ')[0];
            }
          }),
        );
      },
    ],
  ]));

describe('TaskError.started', () =>
  everywhere([
    [
      'is false only for a task that never began',
      Array(2).fill([false, false, false, true, true, false]),
      async ({ open, actorOf, failure, rx }) => {
        const outcomes = [];
        for (const { tasks, close } of [open(), await actorOf().start()]) {
          const errors = [
            await failure(tasks.misspelt()),
            await failure(tasks.lengthOf(Symbol())),
            await failure(tasks.who().with({ signal: AbortSignal.abort() })),
            await failure(tasks.never().with({ timeout: 1 })),
            await failure(tasks.never().pipe(rx.tap(() => close({ force: true })))),
            await failure(tasks.who()),
          ];
          outcomes.push(errors.map(({ started }) => started));
        }
        return outcomes;
      },
    ],
    [
      'is true for a task that passes on the error of an input that never began',
      ['ERR_TASK_UNKNOWN', true],
      async ({ open, failure }) => {
        const { code, started } = await failure(open().tasks.sum(open().tasks.misspelt()));
        return [code, started];
      },
    ],
  ]));
