import { expect } from 'chai';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expectCode, folder, open, OWNERS, TASKS } from '../support';
import { everywhere, forPoolsAndActors, KINDS } from '../support/everywhere';
import { slow } from '../support/slow';

describe('Loading and setup', () => {
  everywhere([
    ...forPoolsAndActors([
      [
        'fail with ERR_TASK_LOAD_FAILED for an error that holds a class which only the worker registered',
        'ERR_TASK_LOAD_FAILED',
        async ({ open }) => {
          try {
            return await (await open({ setup: { task: 'throwStranger' } })).tasks.who().result();
          } catch (error: any) {
            return error.code;
          }
        },
        /calling thread/,
      ],
    ]),
    [
      'that fail on a second thread leave the waiting tasks to the first',
      [0, 0, 0, 0, 0, 0],
      async ({ open, rx, callback }) => {
        const pool = open({ maxThreads: 2, setup: { task: 'failBeyondFirstThread' } });
        const failed = rx.firstValueFrom(
          pool.events$.pipe(rx.filter(({ reason }) => reason === 'load-failed')),
        );
        const { waitFor, index } = pool.tasks;
        await new Promise<void>(holding => waitFor(callback(() => (holding(), failed))).subscribe());
        return Promise.all(Array.from({ length: 6 }, () => index().result()));
      },
    ],
    [
      'leave tasks their turn when configure() comes faster than setup runs',
      [1, 2],
      async ({ open }) => {
        const pool = open({ setup: { task: 'nap', args: [20] } });
        const changes = setInterval(() => pool.configure({ setup: { task: 'nap', args: [20] } }), 1);
        const { lengthOf } = pool.tasks;
        try {
          return [await lengthOf('a').result(), await lengthOf('ab').result()];
        } finally {
          clearInterval(changes);
        }
      },
    ],
    [
      'leave tasks their turn when recycle() comes faster than setup runs',
      [1, 2],
      async ({ open }) => {
        const pool = open({ setup: { task: 'nap', args: [20] } });
        const changes = setInterval(() => pool.recycle().catch(() => {}), 1);
        const { lengthOf } = pool.tasks;
        try {
          return [await lengthOf('a').result(), await lengthOf('ab').result()];
        } finally {
          clearInterval(changes);
        }
      },
    ],
  ]);
});

for (const [owner, openTasks] of Object.entries(OWNERS))
  for (const isolation of slow.isolations)
    describe(`The module of ${owner}'s ${isolation}`, () => {
      it('gives ERR_TASK_LOAD_FAILED if it throws an error that holds a class which only it registered', async () => {
        const root = folder({ 'a.cjs': `require(${JSON.stringify(TASKS)}).throwStranger();` });
        const called = openTasks({ isolation }, join(root, 'a.cjs')).then(tasks => tasks.who().result());
        expect((await expectCode(called, 'ERR_TASK_LOAD_FAILED')).message).to.contain('strange');
      });

      it('gives ERR_TASK_CRASHED if its own uncaughtException handler throws', async () => {
        const code = `process.on('uncaughtException', () => { throw new Error('from the handler'); });
          module.exports = require(${JSON.stringify(TASKS)});`;
        const tasks = await openTasks({ isolation }, join(folder({ 'a.cjs': code }), 'a.cjs'));
        expect((await expectCode(tasks.crash(), 'ERR_TASK_CRASHED')).cause.message).to.equal(
          'from the handler',
        );
      });
    });

// The calling thread can't be replaced, so it keeps what Node has cached.
for (const [kind, [source, fixed]] of Object.entries(KINDS).filter(([kind]) => !/calling/.test(kind)))
  (kind === 'on a thread' ? describe : slow.describe)(
    `A registered ES module that failed to load ${kind}`,
    () => {
      const files = {
        'task.mjs': "import { answer } from './import.mjs'; export default () => answer;",
        'import.mjs': 'export const answer = 42;',
      };
      for (const [name, code] of Object.entries(files))
        it(`is tried afresh by the next subscription, once ${name} is mended`, async () => {
          const [pool, root] = [
            open(fixed, source),
            folder({ ...files, [name]: `${code} throw new Error('broken');` }),
          ];
          pool.register('answer', { file: join(root, 'task.mjs') });
          expect((await expectCode(pool.tasks.answer(), 'ERR_TASK_LOAD_FAILED')).cause.message).to.equal(
            'broken',
          );
          writeFileSync(join(root, name), code);
          expect(await pool.tasks.answer().result()).to.equal(42);
        });
    },
  );
