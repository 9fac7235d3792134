import { expect } from 'chai';
import { Worker } from 'node:worker_threads';
import { createPool, fromWorker, spawn } from 'rxthreads';
import { collect, failure, fixture, open, TASKS } from '../support';
import { everywhere, forPoolsAndActors } from '../support/everywhere';

describe('Messages', () => {
  everywhere(
    forPoolsAndActors([
      [
        "fit the value that can't be sent, and the way that it was going",
        [
          'result.a is a function. Leave it out, or call it and send what it returns.',
          'result.a is an AbortSignal. Send data in its place.',
          'result.a is a Python object. Send what its toJs() gives.',
          'result.a is an Event. Send the data that it holds, or from an actor, return ref() of it.',
        ],
        async ({ open, failure }) => {
          const owner = await open();
          const tasks = [
            () => ({ a() {} }),
            () => ({ a: new AbortController().signal, b() {} }),
            () => ({ a: new Proxy({ [Symbol.toStringTag]: 'PyProxy' }, {}), b() {} }),
            () => ({ a: Object.defineProperty(new WeakMap(), Symbol.toStringTag, { value: 'Event' }) }),
          ];
          const advice = [];
          for (const task of tasks)
            advice.push(/result\.a is .*/.exec((await failure(owner.run(task))).message)?.[0]);
          return advice;
        },
      ],
      [
        "have a signal's reason",
        [true, ': the user left.', ': 404.', '. The cause has the reason.'],
        async ({ open, failure }) => {
          const task = (await open()).run(() => new Promise(() => {}));
          const endingFor = async (signal: AbortSignal) =>
            (await failure(task.with({ signal }))).message.split('aborted by its signal')[1];
          const others = ['the user left', 404, {}].map(reason => endingFor(AbortSignal.abort(reason)));
          return Promise.all([
            endingFor(AbortSignal.timeout(1)).then(text => /^: .*time/.test(text)),
            ...others,
          ]);
        },
      ],
    ]),
  );

  it("name Vue only for Vue's proxies", async () => {
    const messageFor = async (target: object) =>
      (await failure(open().run(() => 0, new Proxy(target, {})))).message;
    expect(await messageFor({ __v_raw: {} })).to.contain(
      "args[0] is a Proxy of Vue's. Send what toRaw() gives.",
    );
    expect(await messageFor({})).to.contain(
      'args[0] is a Proxy. Send the object behind it, or a plain copy.',
    );
  });

  it('say where a misplaced option belongs', () => {
    for (const make of [createPool, spawn] as any[])
      expect(() => make(TASKS, { workerData: 1 })).to.throw(
        /^workerData is not an option here. Give it as worker.workerData.$/,
      );
    expect(() => open({ worker: { stackSizeMb: 1 } as any })).to.throw(
      'Give it as worker.resourceLimits.stackSizeMb.',
    );
  });
});

describe('An option that is undefined', () => {
  it('leaves in force what an earlier with() gave', async () => {
    const task = open()
      .run(() => 0)
      .with({ name: 'kept', signal: AbortSignal.abort() });
    const error = await failure(task.with({ name: undefined, signal: undefined }));
    expect(error).to.include({ code: 'ERR_TASK_ABORTED', task: 'kept' });
  });

  it('leaves in force a default, or what a pool has', async () => {
    const resourceLimits = { maxOldGenerationSizeMb: undefined, stackSizeMb: undefined };
    const worker = { name: undefined, env: undefined, argv: undefined, execArgv: undefined, resourceLimits };
    for (const isolation of [undefined, 'process'] as const) {
      const pool = open({ maxThreads: 3, idleTimeout: undefined, isolation, worker });
      pool.configure({ maxThreads: undefined, setup: undefined });
      expect(pool.options).to.include({ maxThreads: 3, idleTimeout: 30_000 });
      expect(await pool.run(() => process.env.PATH).result()).to.equal(process.env.PATH);
    }
  });

  it('is not refused where a value would be', async () => {
    const pool = open({ worker: { workerData: undefined } }, () => new Worker(fixture('exposed.cjs')));
    expect(await pool.run(() => 1).result()).to.equal(1);
    const script = () =>
      new Worker("require('node:worker_threads').parentPort.postMessage(1)", { eval: true });
    expect(await collect(fromWorker(script, { workerData: undefined }))).to.deep.equal([1]);
  });
});
