import { expect } from 'chai';
import { Serializer } from 'node:v8';
import { callback } from 'rxthreads';
import { join } from 'node:path';
import { actorOf, expectCode, failure, folder, open, program } from '../support';
import { REACHED, startDb, WHERE } from './support';

const moduleWith = (code: string, name = 'tasks.mjs') => join(folder({ [name]: code }), name);

describe('What an actor offers', () => {
  it('warns once of a callback that is called after its method has returned, but not after a cancel', async () => {
    const { stdout, stderr } = await program(`
      const { callback, spawn } = require('rxthreads'), { firstValueFrom, BehaviorSubject } = require('rxjs');
      let kept;
      const keep = (listener, open) => ((kept = listener), open && new BehaviorSubject(0));
      const { tasks } = await spawn({ keep, call: () => void kept() }).start();
      await firstValueFrom(tasks.keep(callback(console.log), true));
      await tasks.call().result();
      console.error('cancelled');
      await tasks.keep(callback(console.log)).result();
      await tasks.call().result();
      await tasks.call().result();`);
    expect(stdout + stderr).to.match(
      /^cancelled\nrxthreads: a callback was called after .* return an Observable.*\n$/,
    );
  });

  for (const kind of ['on a thread', 'on the calling thread'])
    it(`has the methods of a class that extends Map, ${kind}`, async () => {
      const { tasks } = await startDb({ class: 'Cache' }, WHERE[kind][0]);
      await tasks.set('a', 1).result();
      expect([await tasks.get('a').result(), await tasks.has('b').result()]).to.deep.equal([1, false]);
    });

  it('has the methods of an exposed Proxy, listed or not', async () => {
    for (const proxy of [
      'new Proxy({}, { get: (_, name) => n => name + n })',
      "new Proxy(new (class { echo(n) { return 'echo' + n; } })(), {})",
    ]) {
      const source = moduleWith(`import { expose } from 'rxthreads/worker'; expose(${proxy});`);
      expect(await (await actorOf({}, source).start()).tasks.echo(1).result()).to.equal('echo1');
    }
  });

  it('shows how to initialise an instance, when setup names a method', async () => {
    const { message } = await failure(startDb({ setup: { task: 'log' } }));
    expect(message).to.include('initialise an instance in its constructor');
  });

  it('says that a module has no tasks, when it exports only a named instance', async () => {
    const instance = 'export const store = new (class { get() {} })();';
    for (const code of [instance, `import 'rxthreads/worker'; ${instance}`]) {
      const call = actorOf({}, moduleWith(code))
        .start()
        .then(({ tasks }) => tasks.get().result());
      expect((await failure(call)).message).to.match(/no tasks/);
    }
  });

  it('gives the path and what to write, for a Task from a callback, a pool and a native object', async () => {
    const [{ tasks }, pool] = [await startDb(), open({}, REACHED)];
    for (const [task, advice] of [
      [
        tasks.noteAround(
          'a',
          callback(() => pool.tasks.keep()),
        ),
        'result is a Task. Await its result()',
      ],
      [tasks.note(pool), 'args[0] is a pool. Pass callback('],
      [tasks.note(new Serializer()), 'args[0] is an instance of Serializer. Send the data'],
    ]) {
      const { message } = await expectCode(task, 'ERR_TASK_NOT_CLONEABLE');
      expect(message)
        .to.include(advice)
        .and.not.match(/this\b|ColdTask|executor/);
    }
  });
});
