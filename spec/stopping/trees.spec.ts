// The ending of children, with no tool of any one system. `children.spec.ts` has what only POSIX can show.
import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { actorOf, afterTest, expectCode, fixture, folder, open, ROOT, until } from '../support';

const TASKS = fixture('stopping/tree-tasks.cjs');

/** A command that a task is to start. Its connection tells whether it runs, as Windows soon reuses a process's id. */
async function command() {
  let connection: Socket | undefined;
  const server = createServer(socket => {
    connection = socket.on('error', () => {}).resume();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => {
    connection?.destroy();
    server.close();
  });
  const started = () => until(() => connection);
  return {
    port: (server.address() as AddressInfo).port,
    started,
    ended: () => until(() => connection!.closed),
    /** Subscribes a task, and unsubscribes it once the command runs. */
    async cancel(task: any) {
      const subscription = task.subscribe();
      await started();
      subscription.unsubscribe();
    },
  };
}

describe('A command and its children', () => {
  for (const isolation of ['thread', 'process'] as const)
    describe(`of a ${isolation}`, () => {
      const pool = (options = {}) => open({ isolation, spareThreads: 0, ...options }, TASKS);

      // Only Linux tells which thread's `execSync` has started a child.
      const findsExecSync = isolation === 'process' || process.platform === 'linux';

      for (const task of ['run', 'startAndSpin', 'runSync'])
        (task !== 'runSync' || findsExecSync ? it : it.skip)(
          `end with a cancelled task: ${task}`,
          async () => {
            const caller = await command();
            await caller.cancel(pool().tasks[task](caller.port));
            await caller.ended();
          },
        );

      it('end with a task that stops within its grace and leaves them running', async () => {
        const caller = await command();
        await caller.cancel(pool({ grace: Infinity }).tasks.startAndYield(caller.port));
        await caller.ended();
      });

      it("end by a task's signal, and the worker is kept", async () => {
        const [caller, own] = [await command(), pool({ grace: Infinity })];
        await caller.cancel(own.tasks.startWithSignal(caller.port));
        await caller.ended();
        expect([await own.tasks.add(1, 2).result(), own.started()]).to.deep.equal([3, 1]);
      });

      it('end with an actor that is closed by force', async () => {
        const [caller, actor] = [await command(), await actorOf({ isolation }, TASKS).start()];
        actor.tasks.run(caller.port).subscribe({ error() {} });
        await caller.started();
        await actor.close({ force: true });
        await caller.ended();
      });

      for (const [task, code] of [
        ['startAndCrash', 'ERR_TASK_CRASHED'],
        ['startAndExit', 'ERR_TASK_EXITED'],
      ])
        it(`end with a worker that dies: ${task}`, async () => {
          const [caller, path] = [await command(), join(folder(), 'die')];
          const failed = expectCode(pool().tasks[task](caller.port, path), code);
          await caller.started();
          writeFileSync(path, '');
          await failed;
          await caller.ended();
        });
    });

  // On Windows the command runs on, and may hold the dead process's pipes.
  it('do not delay the failure of a task whose process is killed', async () => {
    const [caller, path] = [await command(), join(folder(), 'die')];
    const task = open({ isolation: 'process' }, TASKS).tasks.startAndBeKilled(caller.port, path);
    const failed = expectCode(task, 'ERR_TASK_EXITED');
    await caller.started();
    writeFileSync(path, '');
    await failed;
  });

  /** Starts a program that runs a task in a process, and exits when its input ends. */
  function programThatRuns(task: string, port: number) {
    const code = `
      require('rxthreads').createPool(${JSON.stringify(TASKS)}, { isolation: 'process' }).tasks.${task}(${port}).subscribe();
      process.stdin.on('end', () => process.exit()).resume();`;
    const program = spawn(process.execPath, ['-e', code], { cwd: ROOT });
    afterTest(() => program.kill('SIGKILL'));
    return program;
  }

  it('of a process end when the program exits', async () => {
    const caller = await command();
    const program = programThatRuns('startAndSpin', caller.port);
    await caller.started();
    program.stdin.end();
    await caller.ended();
  });

  it('of a process end when the program is killed, if no shell started them', async () => {
    const caller = await command();
    const program = programThatRuns('startDirectlyAndSpin', caller.port);
    await caller.started();
    program.kill('SIGKILL');
    await caller.ended();
  });
});
