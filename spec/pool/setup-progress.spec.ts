import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import { actorOf, failure, open, program, tick, until } from '../support';
import { everywhere, forPoolsAndActors } from '../support/everywhere';

describe("A setup's progress", () => {
  everywhere([
    ...forPoolsAndActors([
      [
        'is heard before the first task, from a function or a generator of either kind, which gives the state',
        Array(3).fill([[1, 2], 'state']),
        async ({ open }) => {
          const hooks = [
            function (this: any) {
              this.progress(1);
              this.progress(2);
              return 'state';
            },
            function* (this: any) {
              yield 1;
              this.progress(2);
              return 'state';
            },
            async function* () {
              yield 1;
              yield await 2;
              return 'state';
            },
          ];
          const outcomes = [];
          for (const task of hooks) {
            const heard: unknown[] = [];
            const owner = await open({ setup: { task, onProgress: (value: unknown) => heard.push(value) } });
            const state = await owner
              .run(function (this: any) {
                return this.state;
              })
              .result();
            outcomes.push([heard, state]);
          }
          return outcomes;
        },
      ],
      [
        'arrives whole and in order in a flood, and needs no listener',
        [20_000, 20_000, 0],
        async ({ open }) => {
          const yielding = function* () {
            for (let n = 0; n < 20_000; n++) yield n;
          };
          const reporting = function (this: any) {
            for (let n = 0; n < 20_000; n++) this.progress(n);
          };
          const counts = [];
          for (const [task, listens] of [
            [yielding, true],
            [reporting, true],
            [yielding, false],
          ]) {
            let inOrder = 0;
            const onProgress = (n: number) => (inOrder += Number(n === inOrder));
            const owner = await open({ setup: { task, onProgress: listens ? onProgress : undefined } });
            await owner.run(() => 0).result();
            counts.push(inOrder);
          }
          return counts;
        },
      ],
      [
        'ends in ERR_TASK_LOAD_FAILED if the generator throws, or yields what cannot be sent',
        [[1, 1], true, true],
        async ({ open }) => {
          const heard: unknown[] = [];
          const task = function* (throws: boolean) {
            yield 1;
            if (throws) throw new Error('no model');
            yield { step() {} };
          };
          const messageFor = async (throws: boolean) => {
            try {
              const onProgress = (value: unknown) => heard.push(value);
              await (await open({ setup: { task, args: [throws], onProgress } })).run(() => 0).result();
            } catch (error: any) {
              return `${error.code} ${error.message}`;
            }
          };
          const [thrown, unsent] = [await messageFor(true), await messageFor(false)];
          return [
            heard,
            /LOAD_FAILED.*no model/.test(thrown!),
            /LOAD_FAILED.*progress.step is a function/.test(unsent!),
          ];
        },
      ],
    ]),
    [
      'comes from each thread, and goes to the listener of the setup that made it, after configure and recycle',
      ['old a', 'old a', 'new b', 'new b', 'new b', 'new b'],
      async ({ open, until }) => {
        const heard: string[] = [];
        const task = function* (text: string) {
          yield text;
        };
        const setup = (listener: string, text: string) => ({
          task,
          args: [text],
          onProgress: (value: string) => heard.push(`${listener} ${value}`),
        });
        const pool = open({ minThreads: 2, maxThreads: 2, spareThreads: 0, setup: setup('old', 'a') });
        await pool.ready();
        pool.configure({ setup: setup('new', 'b') });
        await until(() => heard.length === 4);
        await pool.recycle();
        await pool.ready();
        return heard;
      },
    ],
    [
      'is no business of a teardown, which is run to its end if it is a generator function',
      ['reached the end', 'reached the end'],
      async ({ actorOf }) => {
        const hooks = [
          function* () {
            for (let n = 0; n < 5000; n++) yield n;
            throw new Error('reached the end');
          },
          async function* () {
            yield await 1;
            throw new Error('reached the end');
          },
        ];
        const messages = [];
        for (const task of hooks) {
          const actor = await actorOf({ teardown: { task } }).start();
          messages.push(await actor.close().catch((error: Error) => error.message));
        }
        return messages;
      },
    ],
  ]);

  const stateOf = (task: () => unknown, read: (state: any) => unknown) => {
    const tasks = {
      task,
      read(this: any) {
        return read(this.state);
      },
    };
    return open({ setup: { task: 'task' } }, tasks)
      .tasks.read()
      .result();
  };

  it('leaves alone a generator that an ordinary function returns as the state', async () => {
    function* ids() {
      for (let id = 1; ; id++) yield id;
    }
    expect(
      await stateOf(
        () => ids(),
        state => state.next().value,
      ),
    ).to.equal(1);
  });

  it('comes from a generator function that was compiled for an older target too', async () => {
    const { transformSync } = await import('esbuild');
    const { code } = transformSync("async function* load() { yield 1; return 'loaded'; }", {
      target: 'es2017',
    });
    expect(await stateOf(new Function(`${code}; return load`)(), state => state)).to.equal('loaded');
  });

  it('is heard in the context in which the listener was given', async () => {
    const [storage, heard] = [new AsyncLocalStorage(), [] as unknown[]];
    const setup = {
      task: function* () {
        yield 1;
      },
      onProgress: () => heard.push(storage.getStore()),
    };
    const pool = storage.run('maker', () => open({ setup }));
    await storage.run('request', () => pool.ready());
    expect(heard).to.deep.equal(['maker']);
  });

  it('is ignored once the setup has ended', async () => {
    const heard: unknown[] = [];
    const task = function (this: any) {
      return this.progress;
    };
    const pool = open({ setup: { task, onProgress: value => heard.push(value) } });
    await pool
      .run(function (this: any) {
        this.state('late');
      })
      .result();
    expect(heard).to.deep.equal([]);
  });

  it('stops with an actor that is unsubscribed, even on the calling thread', async () => {
    let [heard, stopped] = [0, false];
    async function* load() {
      try {
        for (;;) yield await tick();
      } finally {
        stopped = true;
      }
    }
    const subscription = actorOf(
      { setup: { task: 'load', onProgress: () => heard++ } },
      { load },
    ).subscribe();
    await until(() => heard > 0);
    subscription.unsubscribe();
    const heardBefore = heard;
    await until(() => stopped);
    expect(heard).to.equal(heardBefore);
  });

  it("goes on after a listener's error, which is uncaught as a subscriber's is", async () => {
    const { stdout } = await program(`
      process.on('uncaughtException', error => console.log(error.message));
      const onProgress = value => { throw new Error(value); };
      const setup = { task: function* () { yield 'a'; yield 'b'; }, onProgress };
      const pool = createPool(undefined, { setup });
      pool.run(() => 'ran').result().then(console.log);`);
    expect(stdout.trim().split('\n')).to.have.members(['a', 'b', 'ran']);
  });

  it('does not lift startTimeout', async () => {
    const task = function* () {
      for (;;) yield 1;
    };
    const error = await failure(open({ startTimeout: 300, setup: { task, onProgress() {} } }).ready());
    expect(error.message).to.contain('startTimeout');
  });

  it('needs a function, and is refused for a teardown', () => {
    expect(() => open({ setup: { task: 'a', onProgress: 1 as any } })).to.throw(
      'setup.onProgress must be a function',
    );
    expect(() => open({ teardown: { task: 'a', onProgress() {} } as any })).to.throw(
      'teardown.onProgress is not an option',
    );
  });
});
