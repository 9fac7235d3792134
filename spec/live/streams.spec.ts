import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { of, Subject } from 'rxjs';
import { callback, transfer } from 'rxthreads';
import { expectCode, failure, folder, Gate, open, tick, until } from '../support';
import { everywhere } from '../support/everywhere';
import { expectSame, sizedValue } from '../support/values';
import fc from 'fast-check';
import { slow } from '../support/slow';

describe('A stream as an argument', () => {
  everywhere([
    [
      'has each value of an Observable copied when it is emitted',
      [1, 2, 3],
      async ({ open, rx }) => {
        const counts = rx.range(0, 3).pipe(rx.scan(state => (state.n++, state), { n: 0 }));
        return (await open().tasks.gather(counts).result()).map(({ n }) => n);
      },
    ],
    [
      'is unsubscribed, or ended, when the task leaves its loop and runs on',
      ['generator', 'observable', 'web stream'],
      async ({ open, rx, until }) => {
        const ended: string[] = [];
        const generator = (async function* () {
          try {
            for (;;) yield 1;
          } finally {
            ended.push('generator');
          }
        })();
        const observable = new rx.BehaviorSubject(1).pipe(rx.finalize(() => ended.push('observable')));
        const stream = new ReadableStream({
          start: out => out.enqueue(1),
          cancel: () => void ended.push('web stream'),
        });
        const { firstThenWait } = open({ maxThreads: 3 }).tasks;
        const running = [generator, observable, stream].map(source => firstThenWait(source).subscribe());
        await until(() => ended.length === 3);
        for (const subscription of running) subscription.unsubscribe();
        return ended.sort();
      },
    ],
    [
      'is read only a bounded distance ahead, less for large values, and is ended with the task',
      [true, true, 2],
      async ({ open, callback, until }) => {
        const { takeThenAsk } = open().tasks;
        let ended = 0;
        const ahead = async (value: unknown, count: number) => {
          let made = 0;
          const source = (async function* () {
            try {
              for (; ; made++) yield value;
            } finally {
              ended++;
            }
          })();
          const pause = () => new Promise(resolve => setTimeout(resolve, 50));
          await takeThenAsk(source, count, callback(pause)).result();
          return made - count;
        };
        const leads = [(await ahead(1, 10_000)) <= 2048, (await ahead('x'.repeat(50_000), 100)) <= 16];
        await until(() => ended === 2);
        return [...leads, ended];
      },
    ],
    [
      "throws its error in the task's loop, and can be read by one subscription",
      [true, 'ERR_TASK_DETACHED'],
      async ({ open, failure }) => {
        const task = open().tasks.gather(
          new ReadableStream({ pull: out => out.error(new RangeError('source')) }),
        );
        return [(await failure(task)) instanceof RangeError, (await failure(task)).code];
      },
    ],
    [
      'is opened again for each subscription, if it can be',
      [[1], [1]],
      ({ open, collect, rx }) => {
        const source = {
          async *[Symbol.asyncIterator]() {
            yield 1;
          },
        };
        return collect(open().tasks.gather(source).pipe(rx.repeat(2)));
      },
    ],
    [
      'is cancelled and unlocked when its task is, though a read is pending or none has begun',
      [2, false],
      async ({ open, rx, until }) => {
        let cancelled = 0;
        const make = () =>
          new ReadableStream({ start: out => out.enqueue(1), cancel: () => void cancelled++ });
        const [{ relay }, stream] = [open().tasks, make()];
        relay(make()).subscribe().unsubscribe();
        await rx.firstValueFrom(relay(stream));
        await until(() => cancelled === 2 && !stream.locked);
        return [cancelled, stream.locked];
      },
    ],
    [
      'makes a task an operator',
      [1, 2, 3],
      ({ open, rx, collect }) => collect(rx.of(1, 2, 3).pipe(open().tasks.relay)),
    ],
    [
      'is moved, not read, if it is marked, and so is a result',
      ['given', 'made'],
      async ({ open, transfer }) => {
        const { readMoved, makeStream } = open().tasks;
        const given = await readMoved(
          transfer(new ReadableStream({ start: out => out.enqueue('given') })),
        ).result();
        const reader = (await makeStream().result()).getReader();
        const { value } = await reader.read();
        await reader.cancel();
        return [given, value];
      },
      /process/,
    ],
    [
      'fails with its path if it is nested, as a bare function does',
      [true, true, true, true],
      async ({ open, failure, rx }) => {
        const { gather } = open().tasks;
        const cases = [
          [{ rows: rx.of(1) }, 'args[0].rows is an Observable, which is live only as an argument of its own'],
          [[new rx.Subject()], 'args[0][0] is an Observable'],
          [{ a: { 'b c': new AbortController().signal } }, 'args[0].a["b c"] is an AbortSignal'],
          [() => {}, 'args[0] is a function. Pass callback(fn)'],
        ];
        const errors = await Promise.all(cases.map(([value]) => failure(gather(value))));
        return errors.map(
          ({ code, message }, i) =>
            (code === 'ERR_TASK_NOT_CLONEABLE' && message.includes(cases[i][1])) || message,
        );
      },
    ],
  ]);

  for (const isolation of slow.isolations) {
    slow.it(`carries values of every size exactly and in order to a ${isolation}`, async () => {
      const values = fc.sample(sizedValue, { seed: 2, numRuns: 30 }).flatMap((value, i) => [i, value]);
      const gathered = await open({ isolation })
        .tasks.gather(of(...values))
        .result();
      values.forEach((value, i) => expectSame(gathered[i], structuredClone(value)));
    });

    it(`may be a file, whose stream is closed when the ${isolation} dies`, async () => {
      const { gather, exit } = open({ isolation }).tasks;
      const file = join(folder({ a: 'x'.repeat(300_000) }), 'a');
      expect(Buffer.concat(await gather(createReadStream(file)).result()).toString()).to.equal(
        'x'.repeat(300_000),
      );
      const quiet = new PassThrough();
      await expectCode(exit(1, quiet), 'ERR_TASK_EXITED');
      expect(quiet.destroyed).to.equal(true);
    });
  }

  it('gives the error of a file that failed while its task waited', async () => {
    const [{ hold, gather }, gate] = [open().tasks, new Gate()];
    const held = hold(gate.id).result();
    const stream = createReadStream(join(folder(), 'missing'));
    const failed = failure(gather(stream));
    await until(() => stream.errored);
    await tick();
    gate.open();
    await held;
    expect((await failed).code).to.equal('ENOENT');
  });

  /** What a task reads of `source`, if it has waited in the queue until `meanwhile` is over. */
  async function readLater(source: unknown, meanwhile: () => Promise<unknown>) {
    const [{ hold, gather }, gate] = [open({ maxThreads: 1 }).tasks, new Gate()];
    const results = Promise.all([hold(gate.id).result(), gather(source).result()]);
    await meanwhile();
    await tick();
    gate.open();
    return (await results)[1];
  }

  it('keeps the output of a child process that exits while its task waits', async () => {
    const child = spawn(process.execPath, ['-e', 'process.stdout.write("tea")']);
    const read = await readLater(child.stdout.setEncoding('utf8'), () => once(child, 'exit'));
    expect(read).to.deep.equal(['tea']);
  });

  it('loses nothing to a data listener while its task waits', async () => {
    const heard: unknown[] = [];
    const stream = new PassThrough({ encoding: 'utf8' }).on('data', text => heard.push(text));
    await tick();
    const read = await readLater(stream, async () => stream.end('tea'));
    expect([read, heard]).to.deep.equal([['tea'], ['tea']]);
  });

  it('keeps the lines that readline finds while its task waits', async () => {
    const lines = createInterface({ input: createReadStream(join(folder({ a: 'tea\njam\n' }), 'a')) });
    expect(await readLater(lines, () => once(lines, 'close'))).to.deep.equal(['tea', 'jam']);
  });

  it('is refused a second time if it is a readline, which has no more to give', async () => {
    const task = open().tasks.gather(createInterface({ input: new PassThrough().end('tea') }));
    expect(await task.result()).to.deep.equal(['tea']);
    await expectCode(task, 'ERR_TASK_DETACHED');
  });

  it('holds back a task that is its source', async () => {
    const [{ takeThenAsk, count }, made] = [open({ maxThreads: 2 }).tasks, new Gate()];
    await takeThenAsk(
      count(Infinity, made.id),
      10,
      callback(() => tick(100)),
    ).result();
    expect(made.arrivals).to.be.within(10, 5000);
  });

  it('sends the first value of a turn at once, and moves what is marked', async () => {
    const [input, gate] = [new Subject(), new Gate()];
    const pool = open();
    const seen = pool
      .run(
        async function (this: any, values: AsyncIterable<Uint8Array>, id: SharedArrayBuffer) {
          this.progress('started');
          for await (const bytes of values) Atomics.add(new Int32Array(id), 0, bytes.length ?? 1);
        },
        input,
        gate.id,
      )
      .forEach(() => {});
    await until(() => pool.seen.some(({ type }) => type === 'taskStart'));
    input.next(1);
    gate.blockUntilReached();
    const bytes = new Uint8Array(8);
    input.next(transfer(bytes));
    input.complete();
    await seen;
    expect([bytes.length, gate.arrivals]).to.deep.equal([0, 9]);
  });

  it('is named when a Proxy or a result is in the way', async () => {
    const pool = open();
    expect((await failure(pool.tasks.echo({ state: new Proxy({}, {}) }))).message).to.contain(
      'args[0].state is a Proxy',
    );
    expect((await failure(pool.run(() => ({ list: [1, () => {}] })))).message).to.contain(
      'result.list[1] is a function',
    );
  });
});
