import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { callback } from 'rxthreads';
import { expectCode, open } from '../support';
import { everywhere } from '../support/everywhere';
import { useRedis } from '../support/redis';

describe('A callback', () => {
  everywhere([
    [
      "runs on the subscriber's thread, in order with progress, and gives its awaited result",
      ['before', 'called', 'after', 3],
      async ({ open, callback }) => {
        const seen: unknown[] = [];
        const add = callback(async (a, b) => (seen.push('called'), a + b));
        await open()
          .tasks.ask(add, 1, 2)
          .forEach(value => seen.push(value));
        return seen;
      },
    ],
    [
      'gives the task its error',
      [true, 'E_NO'],
      async ({ open, callback, failure }) => {
        const refuse = callback(() => Promise.reject(Object.assign(new RangeError('no'), { code: 'E_NO' })));
        const error = await failure(open().tasks.ask(refuse));
        return [error instanceof RangeError, error.code];
      },
    ],
    [
      'is called from a busy loop',
      'busy',
      async ({ open, callback }) => {
        let subscription: any;
        const told = await new Promise(
          resolve => (subscription = open().tasks.tellThenSpin(callback(resolve)).subscribe()),
        );
        subscription.unsubscribe();
        return told;
      },
      /calling thread/,
    ],
    [
      'rejects with an AbortError once its task has ended, and harms no later task',
      ['AbortError', 'AbortError'],
      async ({ open, callback }) => {
        const { keepCallback, leftoverErrors } = open().tasks;
        await keepCallback(callback(() => new Promise(() => {}))).result();
        return leftoverErrors().result();
      },
    ],
    [
      'that a helper was still awaiting does not crash the thread',
      true,
      async ({ open, callback }) => {
        const { tellThroughHelper, who } = open().tasks;
        const before = await who().result();
        await tellThroughHelper(callback(() => new Promise(() => {}))).result();
        await new Promise(resolve => setTimeout(resolve, 50));
        return before === (await who().result());
      },
    ],
    [
      'that never answers lets a cancelled task stop within its grace',
      true,
      async ({ open, callback, rx }) => {
        const { ask, who } = open({ grace: 60_000 }).tasks;
        const before = await who().result();
        await rx.firstValueFrom(ask(callback(() => new Promise(() => {}))).pipe(rx.skip(1)));
        return before === (await who().result());
      },
    ],
    [
      "fails its task with an answer that can't be sent",
      ['ERR_TASK_NOT_CLONEABLE', true],
      async ({ open, callback, failure }) => {
        const { code, message } = await failure(open().tasks.ask(callback(() => ({ f() {} }))));
        return [code, message.includes('result.f is a function')];
      },
    ],
    [
      'and an AbortSignal, which the task gets a follower of',
      [
        [false, 'later'],
        [true, 'before'],
      ],
      async ({ open, collect, rx }) => {
        const [{ followSignal }, controller] = [open().tasks, new AbortController()];
        const later = await collect(
          followSignal(controller.signal).pipe(rx.tap(() => controller.abort('later'))),
        );
        return [later, await collect(followSignal(AbortSignal.abort('before')))];
      },
    ],
  ]);

  it('runs in the context of its subscription', async () => {
    const storage = new AsyncLocalStorage();
    const task = open().tasks.ask(callback(() => storage.getStore()));
    const stores = await Promise.all(['a', 'b'].map(store => storage.run(store, () => task.result())));
    storage.disable();
    expect(stores).to.deep.equal(['a', 'b']);
  });

  it('is an async function where it is not sent, and needs a function', async () => {
    expect(await callback((n: number) => n + 1)(1)).to.equal(2);
    expect(() => callback(1 as any)).to.throw(TypeError, 'a function');
  });

  it('and a signal leave no listener behind', async () => {
    const { signal } = new AbortController();
    await expectCode(open().tasks.exit(1, signal), 'ERR_TASK_EXITED');
    expect(getEventListeners(signal, 'abort')).to.deep.equal([]);
  });

  describe('for a remote task', () => {
    const redis = useRedis();
    it('is refused, as every live argument is', async () => {
      const { echo } = redis().connect().tasks;
      for (const value of [callback(() => {}), new AbortController().signal, (async function* () {})()])
        expect((await expectCode(echo(value), 'ERR_TASK_NOT_CLONEABLE')).message).to.contain(
          "can't cross machines",
        );
    });
  });
});
