import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { spy } from 'sinon';
import { childrenByPs } from '../../lib/node/stop/process-tree';
import { actorOf, afterTest, exec, exits, expectCode, fixture, folder, open, ROOT, until } from '../support';
import { processes, uniqueDuration } from '../support/processes';
import { slow } from '../support/slow';
import { linux, posix } from '../support/systems';

const TASKS = fixture('stopping/command-tasks.cjs');

/** A `sleep` that a task is to start. */
function command() {
  const duration = uniqueDuration();
  const find = () => processes().filter(({ command }) => command.includes(duration));
  let seen: number[] = [];
  afterTest(() => find().forEach(({ pid }) => process.kill(pid, 'SIGKILL')));
  const runs = () => find().some(({ command }) => command.startsWith('sleep'));
  return {
    duration,
    runs,
    /** Subscribes a task, and unsubscribes it once the command runs. */
    async cancel(task: any) {
      const subscription = task.subscribe();
      await until(runs);
      seen = find().map(({ pid }) => pid);
      subscription.unsubscribe();
    },
    ended: () => until(() => find().length === 0),
    /** Those that this process itself has failed to wait for. */
    zombies: () => processes().filter(({ pid, parent }) => seen.includes(pid) && parent === process.pid),
  };
}

for (const isolation of slow.isolations)
  posix.describe(`The child processes of a ${isolation}`, () => {
    const pool = (options = {}) => open({ isolation, spareThreads: 0, ...options }, TASKS);

    it('end with a cancelled task that awaits them, which goes no further and leaves no zombie', async () => {
      const [sleep, own, path] = [command(), pool(), join(folder(), 'out')];
      await sleep.cancel(own.tasks.run(sleep.duration, path));
      await until(() => exits(own).length > 0);
      await sleep.ended();
      expect([sleep.zombies(), existsSync(path)]).to.deep.equal([[], false]);
    });

    it('end with a task that spins', async () => {
      const sleep = command();
      await sleep.cancel(pool().tasks.startAndSpin(sleep.duration));
      await sleep.ended();
    });

    it('end when an uncaught error ends it', async () => {
      const sleep = command();
      const error = await expectCode(pool().tasks.startAndCrash(sleep.duration), 'ERR_TASK_CRASHED');
      expect(error.cause).to.be.instanceOf(RangeError);
      await sleep.ended();
    });

    linux.it('end inside execSync, before the next task of their key starts', async () => {
      const [sleep, own, path] = [command(), pool({ maxThreads: 2, minThreads: 2 }), join(folder(), 'out')];
      await sleep.cancel(own.tasks.runSync(sleep.duration, path).with({ key: 'out' }));
      await own.tasks.write(path, 'new').with({ key: 'out' }).result();
      expect(exits(own)).to.have.length(1);
      await sleep.ended();
      expect(readFileSync(path, 'utf8')).to.equal('new');
    });

    it('end though setup or an earlier task started them, unless they are detached', async () => {
      const [ofSetup, earlier, detached] = [command(), command(), command()];
      const own = pool({ setup: { task: 'start', args: [ofSetup.duration] } });
      await own.tasks.start(earlier.duration, { unref: true }).result();
      await own.tasks.start(detached.duration, { detached: true }).result();
      await expectCode(own.tasks.never().with({ timeout: 1 }), 'ERR_TASK_TIMEOUT');
      await until(() => exits(own).length > 0);
      await Promise.all([ofSetup.ended(), earlier.ended()]);
      expect(detached.runs()).to.equal(true);
    });

    it('outlive an orderly stop', async () => {
      const [sleep, own] = [command(), pool()];
      await own.tasks.start(sleep.duration).result();
      await own.close();
      expect(sleep.runs()).to.equal(true);
    });

    it('cost its place if a task that stops within its grace leaves one running', async () => {
      const [sleep, own] = [command(), pool({ grace: Infinity })];
      await sleep.cancel(own.tasks.startAndYield(sleep.duration));
      await sleep.ended();
      expect(await own.tasks.add(1, 2).result()).to.equal(3);
      await until(() => exits(own).length > 0);
      expect(exits(own)[0]).to.include({ reason: 'terminated' });
    });

    it('do not cost its place if that task unrefs them, or an earlier one started them', async () => {
      const [earlier, unreferenced, own] = [command(), command(), pool({ grace: Infinity })];
      await own.tasks.start(earlier.duration).result();
      await unreferenced.cancel(own.tasks.startAndYield(unreferenced.duration, { unref: true }));
      await own.tasks.add(1, 2).result();
      expect([own.started(), earlier.runs(), unreferenced.runs()]).to.deep.equal([1, true, true]);
    });

    it("end by a task's signal, with those under their shell, and the worker is kept", async () => {
      const own = pool({ grace: Infinity });
      for (let round = 0; round < 3; round++) {
        const sleep = command();
        await sleep.cancel(own.tasks.startWithSignal(sleep.duration));
        await sleep.ended();
      }
      await own.tasks.add(1, 2).result();
      expect(own.started()).to.equal(1);
    });

    it("end by the signal of an actor's call, and the actor is kept", async () => {
      const [sleep, { tasks }] = [command(), await actorOf({ isolation }, TASKS).start()];
      await sleep.cancel(tasks.startWithSignal(sleep.duration));
      await sleep.ended();
      expect(await tasks.add(1, 2).result()).to.equal(3);
    });
  });

posix.describe('The child processes of a terminated thread', () => {
  it('are seen to by its exit handlers, if they are detached', async () => {
    const [sleep, pool, path] = [command(), open({}, TASKS), join(folder(), 'out')];
    await sleep.cancel(pool.tasks.startAndCleanUpAtExit(sleep.duration, path));
    await until(() => exits(pool).length > 0);
    expect(readFileSync(path, 'utf8')).to.equal('cleaned');
    await sleep.ended();
  });

  for (const task of ['startAndExit', 'startAndExitFromHandler'])
    it(`end with its own process.exit(), after which none of its code runs: ${task}`, async () => {
      const [sleep, path] = [command(), join(folder(), 'out')];
      const error = await expectCode(open({}, TASKS).tasks[task](sleep.duration, path), 'ERR_TASK_EXITED');
      await sleep.ended();
      expect([error.exitCode, existsSync(path)]).to.deep.equal([3, false]);
    });

  it('do not make it run twice an exit handler that calls process.exit()', async () => {
    const [sleep, pool, path] = [command(), open({}, TASKS), join(folder(), 'out')];
    await sleep.cancel(pool.tasks.startAndExitAgainAtExit(sleep.duration, path));
    await until(() => exits(pool).length > 0);
    expect(readFileSync(path, 'utf8')).to.equal('once');
  });

  slow.it('are waited for, and its exit handlers run, though its task has faked the timers', async () => {
    const [sleep, pool, path] = [command(), open({}, TASKS), join(folder(), 'out')];
    await sleep.cancel(pool.tasks.runWithFakeTimers(sleep.duration, path));
    await until(() => exits(pool).length > 0);
    expect([sleep.zombies(), existsSync(path)]).to.deep.equal([[], true]);
  });

  linux.it('are not signalled once they have gone, when their ids are free for others', async () => {
    const pool = open({}, TASKS);
    const kill = spy(process, 'kill');
    afterTest(() => kill.restore());
    await firstValueFrom(pool.tasks.spinAfterTwoExits());
    await until(() => exits(pool).length > 0);
    expect(kill.args).to.deep.equal([]);
  });

  slow.it('end under the permission model, which hides /proc', async () => {
    const sleep = command();
    const flag = parseInt(process.versions.node) < 22 ? '--experimental-permission' : '--permission';
    const allowed = [`--allow-fs-read=${join(ROOT, '*')}`, '--allow-worker', '--allow-child-process'];
    const code = `
      const pool = require('rxthreads').createPool(${JSON.stringify(TASKS)});
      const task = pool.tasks.startAndYield('${sleep.duration}');
      require('rxjs').firstValueFrom(task).then(() => pool.close());`;
    const ending = await exec(process.execPath, ['--no-warnings', flag, ...allowed, '-e', code]);
    expect(ending).to.deep.equal({ code: 0, stdout: '', stderr: '' });
    await sleep.ended();
  });

  for (const task of ['runInOwnProcesses', 'runInOwnThreads'])
    slow.it(`include those of its own pool, and none is left a zombie: ${task}`, async () => {
      const children = () => processes().filter(({ parent }) => parent === process.pid);
      const before = children().length;
      const [sleep, pool] = [command(), open({}, TASKS)];
      await sleep.cancel(pool.tasks[task](sleep.duration));
      await sleep.ended();
      await until(() => exits(pool).length > 0);
      expect(children()).to.have.length.at.most(before);
    });

  const code = (duration: string) => `require('node:child_process').exec('sleep ${duration} | cat')`;
  const SCRIPTS: Record<string, (duration: string) => unknown> = {
    'a file': duration => fromWorker(join(folder({ 'script.cjs': code(duration) }), 'script.cjs')),
    'evaluated text': duration => fromWorker(`'use strict'; ${code(duration)}`, { eval: true }),
    'a data: URL': duration =>
      fromWorker(`data:text/javascript,import { exec } from 'node:child_process'; exec('sleep ${duration}')`),
  };
  for (const [name, script] of Object.entries(SCRIPTS))
    it(`end with a script from ${name}`, async () => {
      const sleep = command();
      await sleep.cancel(script(sleep.duration));
      await sleep.ended();
      await until(() => sleep.zombies().length === 0);
    });

  it('are found by ps where there is no /proc, apart from the detached', () => {
    const [attached, detached] = [false, true].map(detached => spawn('sleep', ['200'], { detached }));
    afterTest(() => [attached, detached].forEach(child => child.kill()));
    expect(childrenByPs(process.pid)).to.include(attached.pid).and.not.include(detached.pid);
  });
});
