import { expect } from 'chai';
import { once } from 'node:events';
import { join } from 'node:path';
import { Cluster, Redis } from 'ioredis';
import { connect } from 'rxthreads/bullmq';
import { startsIn } from '../fixtures/recorded.cjs';
import { afterTest, collect, exec, expectCode, folder, Gate, isAlive, TASKS, tick, until } from '../support';
import { RedisProxy } from '../support/proxy';
import { background, CLI, freePort, PASSWORD, TestRedis, useRedis } from '../support/redis';

const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

/** Subscribes to tasks that record their starts. `done` checks that each gave all of its values, and started once. */
function subscribeTo(remote: any, count: number, steps = 0, ms = 0) {
  const log = join(folder({ log: '' }), 'log');
  const all = Promise.all(upTo(count).map(id => collect(remote.tasks.recorded(log, id, steps, ms))));
  all.catch(() => {});
  return {
    started: (least: number) => until(() => startsIn(log).length >= least),
    async done() {
      expect(await all).to.deep.equal(upTo(count).map(id => [...upTo(steps), id]));
      expect(startsIn(log).sort((a: number, b: number) => a - b)).to.deep.equal(upTo(count));
    },
  };
}

describe('Whatever Redis does, remote tasks each run once', function () {
  this.timeout(90_000);
  const redis = useRedis();

  for (const side of ['client', 'server']) {
    it(`when the ${side}'s link breaks for 5 s, and no progress is dropped, repeated or reordered`, async () => {
      const proxy = await redis().openProxy();
      const [direct, broken] = [{ url: redis().url }, { url: proxy.url }];
      redis().serve({ maxThreads: 2 }, side === 'server' ? broken : direct);
      const tasks = subscribeTo(
        redis().connect({ connection: side === 'client' ? broken : direct }),
        8,
        100,
        2,
      );
      await tasks.started(3);
      await proxy.cut(5000);
      await tasks.done();
    });
  }

  it('when the answers to adding, taking, allowing and reporting are lost', async () => {
    const proxy = await redis().openProxy();
    redis().serve({}, { url: proxy.url });
    const remote = redis().connect({ connection: { url: proxy.url } });
    for (const command of [/"version":2/, /"answers"/, /"ask"/, /"progress"/, /"result"/, /xread/i]) {
      const before = proxy.lost;
      proxy.loseAnswerTo(command);
      await subscribeTo(remote, 5, 3, 1).done();
      await until(() => proxy.lost > before);
    }
  });

  it('when Redis restarts from a snapshot in which finished jobs are waiting', async () => {
    const [remote, admin] = [redis().connect(), redis().client()];
    const early = subscribeTo(remote, 30, 2, 5);
    await until(async () => (await admin.zcard(`bull:${redis().queue}:prioritized`)) === 30);
    await admin.save();
    redis().serve();
    const late = subscribeTo(remote, 10, 2, 5);
    await early.started(15);
    await redis().kill();
    await redis().start();
    await Promise.all([early.done(), late.done()]);
    await subscribeTo(remote, 1).done();
    await early.done();
  });

  it('when Redis loses every key', async () => {
    redis().serve();
    const tasks = subscribeTo(redis().connect(), 10, 20, 2);
    await tasks.started(2);
    await redis().client().flushall();
    await tasks.done();
  });

  it('through a Sentinel failover, served by the command', async () => {
    const [replica, master] = [await redis().replicate(), redis()];
    const sentinel = await master.watch();
    await master.spawnServer(sentinel.url);
    const sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
    const connection = { name: 'main', sentinels, password: PASSWORD, sentinelPassword: PASSWORD };
    const [admin, tasks] = [sentinel.client(), subscribeTo(master.connect({ connection }), 200, 1, 20)];
    await tasks.started(20);
    await until(() => admin.call('SENTINEL', 'FAILOVER', 'main').catch(() => tick(100)));
    await tasks.done();
    await until(async () => (await replica.client().info('replication')).includes('role:master'));
  });

  it('in a Cluster that loses the answer to adding them, served by the command', async () => {
    const proxy = await new RedisProxy(0).listen();
    const settings = [
      'cluster-enabled yes',
      `cluster-port ${await freePort()}`,
      'cluster-announce-ip 127.0.0.1',
      `cluster-announce-port ${proxy.port}`,
    ];
    const node = Object.assign(await new TestRedis(redis().command, settings).start(), { queue: '{sums}' });
    proxy.target = node.port;
    const admin = node.client();
    await admin.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
    await until(async () => String(await admin.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    const refused = await exec(process.execPath, [
      CLI,
      'serve',
      TASKS,
      '--queue',
      'sums',
      '--redis',
      node.url,
    ]);
    expect(refused).to.include({ code: 1 }).and.have.property('stderr').that.contains('{sums}');

    await node.spawnServer();
    const connection = new Cluster([{ host: '127.0.0.1', port: proxy.port }], {
      redisOptions: { password: PASSWORD },
    });
    afterTest(() => connection.on('error', () => {}).disconnect());
    const remote = node.connect({ connection });
    proxy.loseAnswerTo(/"version":2/);
    await subscribeTo(remote, 5).done();
    await subscribeTo(remote, 1).done();
    expect(proxy.lost).to.equal(1);
  });

  it('or never, if their subscriber left while its link was down', async () => {
    const [proxy, admin, ran] = [await redis().openProxy(), redis().client(), new Gate(false)];
    const remote = redis().connect({ connection: { url: proxy.url } });
    const subscription = remote.tasks.mark(ran.id).subscribe();
    await until(async () => (await admin.keys('*:prioritized')).length);
    const cut = proxy.cut(1500);
    subscription.unsubscribe();
    redis().serve();
    await cut;
    expect([await remote.tasks.add(1, 2).result(), ran.arrivals]).to.deep.equal([3, 0]);
  });

  it('and those that a server took ahead go to another, if it meets a long one', async () => {
    const [{ add, hold }, gate] = [(await redis().serveAndConnect()).tasks, new Gate(false)];
    await Promise.all(upTo(500).map(n => add(n, 1).result()));
    const [held, behind] = [
      hold(gate.id, 'held').result(),
      Promise.all(upTo(10).map(n => add(n, 0).result())),
    ];
    await gate.reached();
    redis().serve();
    expect(await behind).to.deep.equal(upTo(10));
    gate.open();
    expect(await held).to.equal('held');
  });

  for (const settings of [
    { enableOfflineQueue: false },
    { commandTimeout: 20 },
    { protocol: 3, replyMapping: 'resp3' },
  ]) {
    it(`with ${JSON.stringify(settings)}, as options or in a client`, async () => {
      const client = new Redis(redis().url, settings as any).on('error', () => {});
      afterTest(() => client.disconnect());
      for (const connection of [{ url: redis().url, ...settings }, client]) {
        const { serving } = redis().serve({}, connection);
        await subscribeTo(redis().connect({ connection }), 3, 2, 30).done();
        await serving.close();
      }
    });
  }

  it('under a prefix, while keyPrefix is refused by name', async () => {
    await redis().spawnServer(redis().url, '--prefix', 'ours');
    await subscribeTo(redis().connect({ prefix: 'ours' }), 1).done();
    expect(await redis().client().keys('bull:*')).to.deep.equal([]);
    expect(() => connect({ queue: 'q', connection: { keyPrefix: 'a' } })).to.throw(TypeError, 'keyPrefix');
  });

  it('for a user with the permissions that the manual lists, and one who lacks INFO is told so once', async () => {
    const admin = redis().client();
    const connection = { url: redis().url.replace(`:${PASSWORD}`, 'app:secret') };
    await admin.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~bull:*', '+@all', '-@dangerous');
    const errors: Error[] = [];
    const { serving } = redis().serve(
      {},
      { ...connection, enableReadyCheck: false },
      { onError: (error: Error) => errors.push(error) },
    );
    await until(() => errors.length);
    await tick(300);
    await serving.close();
    expect(errors.map(({ message }) => /NOPERM.*info.*Grant/i.test(message))).to.deep.equal([true]);
    await expectCode(
      redis()
        .connect({ connection: { ...connection, enableReadyCheck: false } })
        .tasks.add(1, 2),
      'ERR_TASK_LOST',
    );
    await admin.call('ACL', 'SETUSER', 'app', '+info');
    redis().serve({}, connection);
    await subscribeTo(redis().connect({ connection }), 2, 1).done();
  });

  it('and finish, when the npx that started their server gets SIGTERM', async () => {
    const command = `node ${CLI} serve ${TASKS} --queue ${redis().queue}; true`;
    const npx = background('npx', ['--offline', '-c', command], { REDIS_URL: redis().url });
    const [{ hold }, gate] = [redis().connect().tasks, new Gate(false)];
    await until(() => npx.output.includes('Serving'));
    const place = hold(gate.id).result();
    await gate.reached();
    npx.kill('SIGTERM');
    await Promise.all([once(npx, 'exit'), until(() => npx.output.includes('Finishing'))]);
    gate.open();
    const pid = parseInt(await place);
    await until(() => !isAlive(pid));
  });
});
