import { expect } from 'chai';
import { program } from '../support';
import { everywhere, forPoolsAndActors, IN_PROGRAM } from '../support/everywhere';
import { slow } from '../support/slow';

describe('Replies', () => {
  everywhere([
    ...forPoolsAndActors([
      [
        'of two generators to a slow subscriber leave timers their turn',
        'bounded',
        async ({ open, rx, until }) => {
          const { tasks, configure } = await open();
          configure?.({ maxThreads: 2 });
          let [seen, before, most] = [0, 0, 0];
          const both = rx.merge(tasks.produce(Infinity), tasks.produce(Infinity)).pipe(rx.take(3000));
          both.subscribe(() => {
            seen++;
            for (const end = performance.now() + 0.1; performance.now() < end;);
          });
          await until(() => {
            [most, before] = [Math.max(most, seen - before), seen];
            return seen === 3000;
          });
          return most < 1000 ? 'bounded' : most;
        },
      ],
      [
        'that a slow subscriber has yet to take do not put off a timeout',
        ['ERR_TASK_TIMEOUT', 'before the last value'],
        async ({ open, failure, rx }) => {
          const values = [...Array(400).fill('more'), 'last'];
          const seen: string[] = [];
          // The first value outlasts the timeout, and all of them outlast the second for which a page may catch up.
          // So a slower machine only takes fewer of them.
          const slowly = rx.tap((value: string) => {
            const end = performance.now() + (seen.length === 0 ? 50 : 5);
            while (performance.now() < end);
            seen.push(value);
          });
          const task = (await open()).tasks.watch(...values).with({ timeout: 50 });
          const { code } = await failure(task.pipe(slowly));
          return [code, seen.includes('last') ? 'after the last value' : 'before the last value'];
        },
      ],
      [
        'to a misspelt name fail that call alone, even with no grace',
        [['ERR_TASK_UNKNOWN'], true],
        async ({ open, failure }) => {
          const [{ tasks }, codes] = [await open({ grace: 0 }), new Set()];
          const thread = await tasks.who().result();
          for (let i = 0; i < 120; i++) codes.add((await failure(tasks.woh())).code);
          return [[...codes], thread === (await tasks.who().result())];
        },
      ],
      [
        'that hold a class which only the worker registered fail their task, and no other',
        [...Array(3).fill('ERR_TASK_NOT_CLONEABLE'), 2],
        async ({ open, failure }) => {
          const { returnStranger, yieldStranger, throwStranger, lengthOf } = (await open()).tasks;
          const errors = await Promise.all([returnStranger(), yieldStranger(), throwStranger()].map(failure));
          return [...errors.map(({ code }) => code), await lengthOf('ab').result()];
        },
        /calling thread/,
      ],
    ]),
    [
      'that never come, for a cancelled call, do not keep an actor from seeing a cancel 1,024 calls later',
      'stopped',
      async ({ actorOf, rx }) => {
        const { tasks } = await actorOf({ class: 'Store' }).start();
        await rx.firstValueFrom(tasks.hang());
        await Promise.all(Array.from({ length: 1020 }, () => tasks.id().result()));
        for (let i = 0; i < 8; i++) await rx.firstValueFrom(tasks.busyUntilCancelled());
        await tasks.id().result();
        return 'stopped';
      },
      /calling thread|no shared memory/,
    ],
  ]);

  for (const [kind, args] of Object.entries(IN_PROGRAM))
    (kind === 'on a thread' ? it : slow.it)(
      `are still read after one has led to an exception, ${kind}`,
      async () => {
        const { stdout, stderr } = await program(`
        const { finalize } = require('rxjs'), uncaught = [];
        process.on('uncaughtException', error => uncaught.push(error));
        for (const owner of [createPool(${args}), await require('rxthreads').spawn(${args}).start()]) {
          const { add } = owner.tasks;
          add(1, 2).pipe(finalize(() => { throw new Error('boom'); })).subscribe();
          const behind = await add(3, 4).result();
          while (!uncaught.pop()) await new Promise(setImmediate);
          console.log(String([behind, await add(5, 6).result()]));
          await owner.close();
        }`);
        expect(stdout, stderr).to.equal('7,11\n7,11\n');
      },
    );

  // The user's code is shielded before it gets this far, so the fault is put in the reader's own source.
  it('are still read after an exception inside the reader', async () => {
    const { stdout, stderr } = await program(`
      require('ts-node/register');
      const { Poller } = require('./lib/platform/poller.ts');
      require('./lib/node/common/platform.ts').useNode();
      process.on('uncaughtException', error => console.log(error.message));
      const replies = [() => { throw new Error('reported'); }, () => console.log('read')];
      const drain = () => replies.length > 0 && (replies.shift()(), true);
      new Poller().watch({ heardAt: 0, drain, sleep: () => replies.length === 0 });`);
    expect(stdout.trim().split('\n'), stderr).to.have.members(['reported', 'read']);
  });
});
