import { expect } from 'chai';
import { tracingChannel } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest, block, expectCode, failure, folder, Gate, moduleOf, until } from '../support';
import { PASSWORD, useRedis } from '../support/redis';

const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);
const MB = 2 ** 20;

describe('Among remote servers and clients', function () {
  this.timeout(60_000);
  const redis = useRedis();
  const key = (name: string) => `bull:${redis().queue}:${name}`;
  const usedMemory = async (admin: any) => +/used_memory:(\d+)/.exec(await admin.info('memory'))![1];

  describe('a full Redis', () => {
    it("is not caused by one client's burst, whose highest priority still goes first", async () => {
      const [remote, admin, order] = [redis().connect(), redis().client(), [] as number[]];
      await admin.config('SET', 'maxmemory', '32mb');
      const echo = (n: number, priority = 0) =>
        remote.tasks
          .echo([n, Buffer.alloc(MB)])
          .with({ priority })
          .forEach(([id]: [number]) => order.push(id));
      const burst = upTo(40).map(n => echo(n));
      await until(async () => (await admin.zcard(key('prioritized'))) >= 6);
      burst.push(echo(40, 1));
      expect((await remote.stats()).waiting).to.be.within(41, 42);
      expect(await usedMemory(admin)).to.be.below(16 * MB);
      redis().serve();
      await Promise.all(burst);
      expect(order.indexOf(40)).to.be.below(7);
      expect(order).to.have.members(upTo(41));
    });

    it('empties by itself, and its server does not spin', async () => {
      const [admin, errors] = [redis().client(), [] as Error[]];
      await admin.config('SET', 'maxmemory', '16mb');
      const all = upTo(3).flatMap(() => {
        const { echo } = redis().connect().tasks;
        return upTo(12).map(() => echo(Buffer.alloc(MB / 2)).result());
      });
      await until(async () => (await admin.info('errorstats')).includes('OOM'));
      // So that it is still full once Redis has shrunk its buffers.
      await admin.config('SET', 'maxmemory', '12mb');
      redis().serve({}, undefined, { onError: (error: Error) => errors.push(error) });
      for (const result of await Promise.all(all)) expect(result).to.have.length(MB / 2);
      expect(errors[0].message).to.contain('maxmemory');
      expect(errors.length).to.be.below(200);
    });
  });

  it('a slow subscriber leaves its process turns, so its task waits for it', async () => {
    let [taken, mostInOneTurn, inThisTurn] = [0, 0, 0];
    await (await redis().serveAndConnect()).tasks.count(6000).forEach(() => {
      if (taken++ >= 500) return;
      if (inThisTurn++ === 0) setImmediate(() => (inThisTurn = 0));
      mostInOneTurn = Math.max(mostInOneTurn, inThisTurn);
      block(3);
    });
    expect(taken).to.equal(6001);
    expect(mostInOneTurn).to.be.below(5);
  });

  it('both sides follow a failover behind one address', async () => {
    const [old, proxy, errors] = [redis(), await redis().openProxy(), [] as Error[]];
    const [replica, connection] = [await old.replicate(), { url: proxy.url }];
    old.serve({}, connection, { onError: (error: Error) => errors.push(error) });
    const { add } = old.connect({ connection }).tasks;
    await add(1, 2).result();
    await replica.client().replicaof('NO', 'ONE');
    proxy.target = replica.port;
    // It follows no master, so nothing that is read from it is news.
    await old
      .client()
      .replicaof('127.0.0.1', await old.openProxy().then(dead => (void dead.cut(40_000), dead.port)));
    expect(await Promise.all(upTo(50).map(n => add(n, 0).result()))).to.deep.equal(upTo(50));
    expect(errors.map(String).join()).to.contain('READONLY');
  });

  it('both sides notice that their waiting connections have gone silent, and lose nothing', async () => {
    const [proxy, errors] = [await redis().openProxy(), [] as Error[]];
    const connection = { url: proxy.url };
    const { serving } = redis().serve({}, connection, { onError: (error: Error) => errors.push(error) });
    const { add } = redis().connect({ connection }).tasks;
    await add(1, 2).result();
    proxy.silence(/xread/i);
    const sums = Promise.all(upTo(5).map(n => add(n, 0).result()));
    await until(() => !serving.stats().connected);
    expect(await sums).to.deep.equal(upTo(5));
    expect(errors.map(String).join()).to.contain('no answer');
  });

  describe('a job goes to a server that can run it', () => {
    it('past an older module, a closed pool and one that fails to load', async () => {
      const [closed, remote] = [redis().serve(), redis().connect()];
      await remote.tasks.add(1, 2).result();
      await closed.close();
      redis().serve({}, undefined, {}, moduleOf('export const older = () => "older";'));
      redis().serve({}, undefined, {}, moduleOf('throw new Error("broken");'));
      redis().serve();
      const { add, older, missing } = remote.tasks;
      const mixed = upTo(60).map(n => (n % 3 ? add(n, 0) : older()).result());
      expect(await Promise.all(mixed)).to.deep.equal(upTo(60).map(n => (n % 3 ? n : 'older')));
      for (const n of upTo(3)) expect(await add(n, 0).result()).to.equal(n);
      await expectCode(missing(), 'ERR_TASK_UNKNOWN');
    });

    it('though that one is busy, and holds up no other job meanwhile', async () => {
      const [{ hold, add, older }, gate] = [redis().connect().tasks, new Gate(false)];
      redis().serve();
      redis().serve({}, undefined, {}, moduleOf('export const older = () => "older";'));
      const all = [hold(gate.id, 1).result()];
      await gate.reached();
      for (const priority of [0, 1]) {
        all.push(add(priority, 2).with({ priority }).result());
        expect(await older().result()).to.equal('older');
      }
      gate.open();
      expect(await Promise.all(all)).to.deep.equal([1, 2, 3]);
    });

    it("past a pool that is full of its own process's tasks", async () => {
      const [full, gate, admin] = [redis().serve({ maxQueue: 0 }), new Gate(false), redis().client()];
      const remote = redis().connect();
      const own = full.run('hold', gate.id).result();
      await gate.reached();
      const sum = remote.tasks.add(1, 2).result();
      // A job that was given back is added again.
      await Promise.race([sum, until(async () => Number(await admin.get(key('id'))) > 1)]);
      redis().serve();
      expect(await sum).to.equal(3);
      gate.open();
      await own;
    });

    it('past a pool that once loaded, and no longer can', async () => {
      const file = join(folder(), 'tasks.mjs');
      writeFileSync(file, 'export const add = (a, b) => a + b, die = () => process.exit(1);');
      const [stale, remote] = [redis().serve({}, undefined, {}, file), redis().connect()];
      await remote.tasks.add(1, 2).result();
      rmSync(file);
      await failure(stale.run('die'));
      const loading = new Gate(false);
      redis().serve({ setup: { task: 'hold', args: [loading.id] } });
      await until(async () => (await remote.stats()).servers.length === 2);
      const sum = remote.tasks.add(3, 4).result();
      await Promise.race([
        sum,
        until(async () => (await remote.stats()).servers.every((s: any) => !s.capacity)),
      ]);
      loading.open();
      expect(await sum).to.equal(7);
    });

    it("and fails with the cause if only its own file can't load", async () => {
      const [pool, remote] = [redis().serve(), redis().connect()];
      pool.register('absent', { file: join(folder(), 'absent.mjs') });
      await expectCode(remote.tasks.absent(), 'ERR_TASK_LOAD_FAILED');
    });

    it('and fails with the cause if no server can load', async () => {
      redis().serve({}, undefined, {}, moduleOf('throw new Error("broken");'));
      expect((await expectCode(redis().connect().tasks.add(), 'ERR_TASK_LOAD_FAILED')).message).to.contain(
        'broken',
      );
    });
  });

  it('loops that await remote tasks finish, behind a flood or a quiet stream, and beyond the lent threads', async () => {
    const pool = redis().serve({ maxThreads: 2, maxLentThreads: 1 });
    pool.register('quiet', function (this: any) {
      for (const n of [0, 1, 2]) this.progress(n);
      return new Promise(() => {});
    });
    const { count, quiet, add } = redis().connect().tasks;
    const loop = async (stream: AsyncIterable<number>) => {
      for await (const n of stream) if ((await add(n, 1).result()) === 3) return n;
    };
    const streams = [count(Infinity), quiet(), quiet(), count(Infinity), quiet()];
    expect(await Promise.all(streams.map(loop))).to.deep.equal([2, 2, 2, 2, 2]);
  });

  describe('a blocked client', () => {
    async function blockedClient(count: number) {
      const admin = redis().client();
      const client = redis().spawnClient(`
        const all = Array.from({ length: ${count} }, (_, n) => tasks.add(n, 0).result());
        console.log(String(await Promise.all(all)));`);
      await until(async () => (await admin.zcard(key('prioritized'))) === count);
      client.kill('SIGSTOP');
      return async () => {
        client.kill('SIGCONT');
        await once(client, 'close');
        expect(client.output.trim()).to.equal(String(upTo(count)));
      };
    }

    it("holds up nobody else's task, and later gets its own", async () => {
      const resume = await blockedClient(50);
      const { add } = (await redis().serveAndConnect()).tasks;
      expect(await add(1, 2).with({ maxWait: 10_000 }).result()).to.equal(3);
      await resume();
    });

    it('holds up nobody with a stream that it has stopped reading', async () => {
      const [{ add }, produced] = [(await redis().serveAndConnect()).tasks, new Gate(false)];
      const client = redis().spawnClient(`tasks.flood(${JSON.stringify(produced.id)}, 100_000).subscribe();`);
      await produced.reached();
      client.kill('SIGSTOP');
      expect(await add(1, 2).with({ maxWait: 12_000 }).result()).to.equal(3);
    });

    it('has its job run elsewhere, if the server that asked has drained', async () => {
      const [resume, admin, { serving }] = [await blockedClient(1), redis().client(), redis().serve()];
      await until(async () => (await admin.zcard(key('prioritized'))) === 0);
      await serving.close();
      redis().serve();
      await resume();
    });
  });

  it('a server that was frozen before the yes never starts a task that was reported lost', async () => {
    let freeze: (() => void) | undefined;
    const connection = await redis().proxy(sent => void (sent.includes('"answers"') && freeze?.()));
    const [server, ran, { mark, add }] = [
      await redis().spawnServer(),
      new Gate(false),
      redis().connect({ connection }).tasks,
    ];
    freeze = () => ((freeze = undefined), server.kill('SIGSTOP'));
    await expectCode(mark(ran.id), 'ERR_TASK_LOST');
    server.kill('SIGCONT');
    expect([await add(1, 2).result(), ran.arrivals]).to.deep.equal([3, 0]);
  });

  it("through Sentinels, the command keeps its URL's database, and an idle client lets its process exit", async () => {
    const sentinel = await redis().watch();
    const server = await redis().spawnServer(`${sentinel.url}/3`);
    const sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
    // Its connections would close after 10 s without tasks, and this timer runs only if they keep the process alive.
    const client = redis().spawnClient(
      `console.log(await tasks.add(1, 2).result()); setTimeout(() => console.log('kept alive'), 8000).unref();`,
      { name: 'main', sentinels, password: PASSWORD, sentinelPassword: PASSWORD, db: 3 },
    );
    await once(client, 'close');
    expect(client.output).to.equal('3\n');
    expect(server.output).to.not.contain('Redis:');
  });

  it("a task's trace has its whole wait, though its job was given back, and none if it never started", async () => {
    const [channel, traces] = [tracingChannel('rxthreads.task').start, [] as any[]];
    const record = (trace: any) => traces.push(trace);
    channel.subscribe(record);
    afterTest(() => channel.unsubscribe(record));
    // A server's yes is kept from it until it has drained, and so has given the job back.
    let [answered, pass] = [false, () => {}];
    const drained = new Promise<void>(resolve => (pass = resolve));
    const connection = await redis().proxy(sent =>
      sent.includes('"answers"') && (answered = true) ? drained : undefined,
    );
    const [{ serving }, { add }] = [redis().serve(), redis().connect({ connection }).tasks];
    const result = add(1, 2).result();
    const subscribedBy = performance.now();
    await until(() => answered);
    const closed = serving.close();
    pass();
    await closed;
    await expectCode(add(3, 4).with({ maxWait: 1 }), 'ERR_TASK_EXPIRED');
    const waited = performance.now() - subscribedBy;
    redis().serve();
    expect(await result).to.equal(3);
    expect(traces[0].waitTime).to.be.above(waited);
    expect(traces[1]).to.not.have.property('waitTime');
  });

  it('stats() tells of the queue, and of each server', async () => {
    const [remote, gate] = [redis().connect(), new Gate(false)];
    expect(await remote.stats()).to.deep.equal({ waiting: 0, servers: [] });
    const { serving } = redis().serve();
    const all = [remote.tasks.hold(gate.id).result(), failure(remote.tasks.throwRich())];
    await until(async () => (await remote.stats()).servers[0]?.running === 1);
    const { waiting, servers } = await remote.stats();
    expect([waiting, servers.length, servers[0].capacity]).to.deep.equal([1, 1, 1]);
    expect(servers[0].tasks).to.include.members(['hold', 'add']);
    expect(serving.stats()).to.deep.equal({ connected: true, running: 1, completed: 0, failed: 0 });
    gate.open();
    await Promise.all(all);
    await serving.close();
    expect(serving.stats()).to.deep.equal({ connected: false, running: 0, completed: 1, failed: 1 });
    expect(await remote.stats()).to.deep.equal({ waiting: 0, servers: [] });
    await remote.close();
    expect((await failure(remote.stats())).message).to.contain('stats() was called after close()');

    const refused = redis().connect({ connection: { url: redis().url.replace(PASSWORD, 'hunter2') } });
    expect((await failure(refused.stats())).message).to.contain('WRONGPASS');
  });

  it('the command takes --isolation, --timeout, --grace and --drain', async () => {
    const flags = ['--isolation', 'process', '--timeout', '200', '--grace', '60000', '--drain', '100'];
    const [server, gate] = [await redis().spawnServer(redis().url, ...flags), new Gate(false)];
    const { where, untilAborted, spin } = redis().connect().tasks;
    const place = await where().with({ timeout: 0 }).result();
    expect(parseInt(place)).to.not.equal(server.pid);
    await expectCode(untilAborted(gate.id), 'ERR_TASK_TIMEOUT');
    expect(await where().with({ timeout: 0 }).result()).to.equal(place);
    const [failed, exited] = [
      expectCode(spin(gate.id).with({ timeout: 0 }), 'ERR_POOL_CLOSED'),
      once(server, 'exit'),
    ];
    await gate.reached(2);
    server.kill('SIGTERM');
    expect([(await failed).started, await exited]).to.deep.equal([true, [0, null]]);
  });
});
