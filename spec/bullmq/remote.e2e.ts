import { expect } from 'chai';
import { Queue, QueueEvents } from 'bullmq';
import { deepStrictEqual } from 'node:assert';
import { firstValueFrom, of, take } from 'rxjs';
import { parallelFrom, transfer } from 'rxthreads';
import { connect } from 'rxthreads/bullmq';
import { fromText, toText } from '../../lib/bullmq/format/format';
import { afterTest, collect, exec, exits, expectCode, failure, fixture, Gate, tick, until } from '../support';
import { project } from '../support/install';
import { useRedis } from '../support/redis';

describe('A remote task', () => {
  const redis = useRedis();

  const bare = () => {
    const [queue, events] = [
      new Queue(redis().queue, redis().options),
      new QueueEvents(redis().queue, { ...redis().options, lastEventId: '0' }),
    ];
    afterTest(() => Promise.all([queue.close(), events.close()]));
    return { queue, events };
  };

  it('gives all of its progress though it ends before the client listens, or waits for a server', async () => {
    const values = collect(redis().connect().tasks.generate([1, 2], 3));
    const { queue } = bare();
    await until(async () => (await queue.getJobCountByTypes('prioritized')) === 1);
    redis().serve();
    expect(await values).to.deep.equal([1, 2, 3]);
  });

  it('gives its events to a loop, and is cancelled by leaving one or by the signal of subscribe', async () => {
    const { generate, reportThenSpin, spin, add } = (await redis().serveAndConnect({ maxThreads: 1 })).tasks;
    const types = [];
    for await (const event of generate([1], 2).events$) types.push(event.type);
    expect(types).to.deep.equal(['progress', 'result']);

    for await (const event of reportThenSpin('spinning').events$) if (event.value === 'spinning') break;
    const [gate, controller] = [new Gate(false), new AbortController()];
    spin(gate.id).result$.subscribe({}, { signal: controller.signal });
    await gate.reached();
    controller.abort();
    // The server has one thread, so this runs only if both were stopped.
    expect(await add(1, 2).result()).to.equal(3);
  });

  it('is spread over two serving processes, each taking only what it can run', async () => {
    const servers = await Promise.all([redis().spawnServer(), redis().spawnServer()]);
    const [{ hold }, gate, { queue }] = [redis().connect().tasks, new Gate(false), bare()];
    const places = collect(parallelFrom([1, 2, 3, 4, 5], () => hold(gate.id)));
    await gate.reached(2);
    expect(await queue.getJobCounts('active', 'prioritized')).to.deep.equal({ active: 2, prioritized: 3 });
    gate.open();
    expect([...new Set((await places).map(place => parseInt(place as string)))]).to.have.members(
      servers.map(({ pid }) => pid),
    );
  });

  it("throws an error with 1,000 nested causes, or of WebAssembly's class", async () => {
    const { raiseChain, raiseWasm } = (await redis().serveAndConnect()).tasks;
    let error = await failure(raiseChain(1000));
    for (let depth = 0; depth < 1000; depth++) error = error.cause;
    expect(error.message).to.equal('root');
    expect(await failure(raiseWasm('RuntimeError'))).to.be.instanceOf(
      (globalThis as any).WebAssembly.RuntimeError,
    );
  });

  it('starts by priority, then in subscription order', async () => {
    const [{ echo }, order, { queue }] = [redis().connect().tasks, [] as number[], bare()];
    const done = Promise.all(
      [0, -1, 5, 0, 5].map((priority, i) =>
        echo(i)
          .with({ priority })
          .forEach((n: number) => order.push(n)),
      ),
    );
    await until(async () => (await queue.getJobCountByTypes('prioritized')) === 5);
    redis().serve();
    await done;
    expect(order).to.deep.equal([2, 4, 0, 3, 1]);
  });

  it('is cancelled in whichever state its job is by then', async () => {
    const [pool, { spin, add }] = [redis().serve({ grace: 0 }), redis().connect().tasks];
    await add(1, 2).result();
    for (let turns = 0; turns < 40; turns++) {
      const subscription = spin().subscribe();
      for (let turn = 0; turn < turns ** 2; turn++) await new Promise(setImmediate);
      subscription.unsubscribe();
      expect(await add(1, 2).result()).to.equal(3);
    }
    expect(exits(pool).every(({ reason }) => reason === 'terminated')).to.equal(true);
  });

  it("refuses what can't cross machines", async () => {
    const pool = redis().serve();
    const { tasks, run } = redis().connect();
    pool.register('shared', () => new SharedArrayBuffer(4));
    pool.register('huge', function (this: any) {
      this.progress('x'.repeat(9e6));
      for (;;);
    });
    expect(() => run(() => 1)).to.throw(TypeError, 'code never travels');
    expect(() => tasks.add().with({ key: 1 })).to.throw(TypeError, 'key');
    expect(() => tasks.add().with({ prefetch: 1 })).to.throw(TypeError, 'prefetch');
    expect(() => tasks.add().with({ priority: 0.5 })).to.throw(RangeError, 'priority');
    expect(() => tasks.add().with({ priority: of(1) })).to.throw(TypeError, "can't be an Observable");
    const refusals = [
      [tasks.echo(of(1)), /Observable/],
      [tasks.echo(new SharedArrayBuffer(4)), /SharedArrayBuffer/],
      [tasks.shared(), /a result.*SharedArrayBuffer/],
      [tasks.echo(Buffer.alloc(9e6)), /limit .* 8 MiB/],
      [tasks.huge(), /a progress value.*limit/],
    ];
    for (const [task, message] of refusals)
      expect((await expectCode(task, 'ERR_TASK_NOT_CLONEABLE')).message).to.match(message);
    await expectCode(run('\0{"source":"() => 1"}'), 'ERR_TASK_UNKNOWN');
    const buffer = new ArrayBuffer(8e6);
    expect([(await tasks.echo(transfer(buffer)).result()).byteLength, buffer.byteLength]).to.deep.equal([
      8e6, 8e6,
    ]);
  });

  it('runs in the context that carry captured, on a server that has the function for it', async () => {
    redis().serve({}, undefined, {}, fixture('carried.cjs'));
    redis().serve({}, undefined, {}, { current: () => 'a module without it' });
    let capture = (): unknown => undefined;
    const { current, steps } = redis().connect({ carry: { capture: () => capture(), task: 'around' } }).tasks;
    for (const value of ['a', new Map([[1, 2]]), 'c', undefined]) {
      capture = () => value;
      expect(await current().result()).to.deep.equal(value);
    }
    capture = () => 'each step';
    expect(await collect(steps().pipe(take(2)))).to.deep.equal(['each step', 'each step']);
    capture = () => ({ bad() {} });
    expect((await expectCode(current(), 'ERR_TASK_NOT_CLONEABLE')).message).to.contain('carry.capture().bad');
    capture = () => expect.fail('no context');
    expect((await failure(current())).message).to.equal('no context');
    expect(() => redis().connect({ carry: { task: 'around' } })).to.throw(TypeError, 'carry.capture');
  });

  it('leaves nothing in Redis once it has finished, failed or been cancelled', async () => {
    const [pool, remote, client] = [redis().serve(), redis().connect(), redis().client()];
    const { count, throwRich, reportThenSpin, add } = remote.tasks;
    await Promise.all([collect(count(10_000)), failure(throwRich())]);
    const running = firstValueFrom(reportThenSpin(1));
    const waiting = add(1, 2).subscribe();
    await running;
    waiting.unsubscribe();
    await remote.close();
    await pool.serving.close();
    const names = (await client.keys('*')).map(key => key.replace(`bull:${redis().queue}:`, ''));
    expect(['meta', 'id', 'events', 'marker', 'pc', 'stalled', 'stalled-check']).to.include.members(names);
  });

  it("can't fill Redis with a flood that nobody reads", async () => {
    const [produced, client] = [new Gate(false), redis().client()];
    redis().serve();
    const iterator = redis().connect().tasks.flood(produced.id, 200_000)[Symbol.asyncIterator]();
    await iterator.next();
    for (let before = -1; before !== produced.arrivals && produced.arrivals < 200; await tick(100))
      before = produced.arrivals;
    expect(produced.arrivals).to.be.below(40);
    expect(+/used_memory_peak:(\d+)/.exec(await client.info('memory'))![1]).to.be.below(20e6);
    await iterator.return();
  });

  it('fails alone when its job is malformed, oversized or from a newer version', async () => {
    redis().serve();
    const { queue, events } = bare();
    const good = { version: 1, client: 'someone', args: toText([1, 2]), options: {} };
    const bad: [unknown, RegExp][] = [
      [null, /malformed/],
      [{ code: 'process.exit()' }, /malformed/],
      [{ ...good, args: good.args.slice(0, 8) }, /malformed/],
      [{ ...good, args: toText('no list') }, /no list/],
      [{ ...good, options: { timeout: 'soon' } }, /timeout must be/],
      [{ ...good, args: 'A'.repeat(12e6) }, /limit .* 8 MiB/],
      [{ ...good, version: 4 }, /version 4, and this server reads up to version 3/],
    ];
    for (const [data, message] of bad)
      expect((await failure((await queue.add('add', data)).waitUntilFinished(events))).message).to.match(
        message,
      );
    expect(await redis().connect().tasks.add(1, 2).result()).to.equal(3);
  });

  it("works over the user's own Redis clients, and leaves them open", async () => {
    const connection = redis().client();
    const [pool, remote] = [redis().serve({}, connection), redis().connect({ connection })];
    expect(await remote.tasks.add(1, 2).result()).to.equal(3);
    await Promise.all([remote.close(), pool.serving.close()]);
    expect(await connection.ping()).to.equal('PONG');
  });

  it('is waited for by close(), failed by a forced one, and refused afterwards', async () => {
    redis().serve();
    const [orderly, forced] = [redis().connect(), redis().connect()];
    const [result, running] = [orderly.tasks.add(1, 2).result(), new Gate(false)];
    await orderly.close();
    await expectCode(orderly.tasks.add(1, 2), 'ERR_POOL_CLOSED');
    const failed = expectCode(forced.tasks.spin(running.id), 'ERR_POOL_CLOSED');
    await running.reached();
    await Promise.all([forced.close({ force: true }), failed]);
    expect([await result, await redis().connect().tasks.add(1, 2).result()]).to.deep.equal([3, 3]);
  });
});

describe('rxthreads/bullmq', () => {
  it('reads the values that version 1 stored', () => {
    const stored: [string, unknown][] = [
      [
        'AAgBAAgKAAABAgME+f///wUAAAAAAADgPwYBAOkHAQCsIAkBAAYBAGEIAQAKAAAAAAAA8D8LBQgAAAAAAAAA8D8=',
        [undefined, null, false, true, -7, 0.5, 'é', '€', { a: [new Date(1)] }, new Float64Array([1])],
      ],
      [
        '/w9BAmECSQA7WhABAAAAAAAAAEICaGlWQgACADoCSQInUiIBYQAsAUACAkEBQQJeBCIGQnVmZmVyJAACJAABJAAC',
        [new Map([[1n, Buffer.from('hi')]]), new Set([/a/])],
      ],
    ];
    for (const [text, value] of stored) deepStrictEqual(fromText(text), value);
  });

  it('throws at once for a wrong option, and shows no password', () => {
    expect(() => connect({ queue: 'a:b', connection: {} })).to.throw(TypeError, 'queue');
    expect(() => connect({ queue: 'a', conection: {} } as any)).to.throw(TypeError, 'conection');
    for (const connection of ['redis://:secret@host', { url: 'redis://:secret@host:port' }]) {
      expect(() => connect({ queue: 'a', connection } as any)).to.throw(TypeError, /^connection(?!.*secret)/);
    }
  });

  it('says what to install when BullMQ is missing, and no other entry needs it', async () => {
    const code = `for (const entry of ['', '/worker', '/sync', '/bullmq']) console.log(!!require('rxthreads' + entry))`;
    const { stdout, stderr } = await exec(process.execPath, ['-e', code], project({}));
    expect(stdout).to.equal('true\ntrue\ntrue\n');
    expect(stderr).to.contain('npm install bullmq ioredis');
  });
});
