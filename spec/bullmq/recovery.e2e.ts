// This file also runs with the oldest BullMQ and ioredis, so its connections have no `url`.
import { expect } from 'chai';
import { Queue } from 'bullmq';
import { once } from 'node:events';
import { createClient } from 'redis';
import { afterTest, collect, expectCode, Gate, TASKS, until } from '../support';
import { background, PASSWORD, useRedis } from '../support/redis';

describe('Remote tasks', function () {
  this.timeout(60_000);
  const redis = useRedis();
  const key = (name: string) => `bull:${redis().queue}:${name}`;
  const connect = (connection: object = redis().address) => redis().connect({ connection });

  function serve(connection: object = redis().address) {
    const errors: string[] = [];
    const pool = redis().serve({}, connection, { onError: (error: Error) => errors.push(error.message) });
    return { pool, errors };
  }

  /** Serves the task `one` from another process, which closes its server when its standard input ends. */
  function serveUntilInputEnds(connection: object) {
    const options = JSON.stringify({ queue: redis().queue, connection });
    return background(process.execPath, [
      '-e',
      `const serving = require('rxthreads/bullmq').serve(require('rxthreads').createPool({ one: () => 1 }), ${options});
      process.stdin.resume().on('end', () => serving.close());`,
    ]);
  }

  it('run, fail and are cancelled', async () => {
    const [{ pool, errors }, { tasks }, running] = [serve(), connect(), new Gate(false)];
    expect(await collect(tasks.add(1, 2))).to.deep.equal([3]);
    await expectCode(tasks.missing(), 'ERR_TASK_UNKNOWN');
    const subscription = tasks.spin(running.id).subscribe();
    await running.reached();
    subscription.unsubscribe();
    await until(() => pool.stats().tasks.cancelled === 1);
    expect(errors).to.deep.equal([]);
  });

  it('run with stringNumbers', async () => {
    const connection = { ...redis().address, stringNumbers: true };
    serve(connection);
    expect(await connect(connection).tasks.add(1, 2).result()).to.equal(3);
  });

  it('run after Redis has lost its scripts', async () => {
    serve();
    const { add } = connect().tasks;
    await add(1, 2).result();
    await redis().client().script('FLUSH');
    expect(await Promise.all([add(3, 4).result(), add(5, 6).result()])).to.deep.equal([7, 11]);
  });

  it('run after Redis has restarted', async () => {
    const result = connect().tasks.add(1, 2).result();
    const admin = redis().client();
    await until(() => admin.exists(key('prioritized')));
    await redis().kill();
    await redis().start();
    serve();
    expect(await result).to.equal(3);
  });

  it('are added again if Redis has lost only the list of waiting jobs', async () => {
    const [admin, ran] = [redis().client(), new Gate(false)];
    const result = connect().tasks.mark(ran.id, 'ok').result();
    await until(() => admin.del(key('prioritized')));
    serve();
    expect([await result, ran.arrivals]).to.deep.equal(['ok', 1]);
  });

  it("leave about 100 events, though Redis has lost BullMQ's meta key", async () => {
    serve();
    const [admin, { add }] = [redis().client(), connect().tasks];
    await add(1, 2).result();
    await admin.del(key('meta'));
    await add(1, 2).result();
    await until(async () => (await admin.hget(key('meta'), 'opts.maxLenEvents')) === '100');
    await Promise.all(Array.from({ length: 150 }, () => add(1, 2).result()));
    expect(await admin.xlen(key('events'))).to.be.below(300);
  });

  it('have a server that reports no silence while the queue holds a delayed job', async () => {
    const queue = new Queue(redis().queue, { connection: redis().address });
    await queue.add('later', {}, { delay: 3_600_000 });
    await queue.close();
    const monitor = await redis().client().monitor();
    afterTest(() => monitor.disconnect());
    const waits: number[] = [];
    monitor.on('monitor', (_, [command, , seconds]) => {
      if (/bzpopmin/i.test(command)) waits.push(Number(seconds));
    });
    const { errors } = serve();
    await until(() => waits.length >= 3);
    expect(Math.max(...waits)).to.be.at.most(2);
    expect(errors).to.deep.equal([]);
  });

  it('fail at once on a database that Redis lacks, and never reach database 0', async () => {
    const { pool } = serve();
    await until(() => pool.serving.stats().connected);
    for (const more of [{}, { enableReadyCheck: false }]) {
      const task = connect({ ...redis().address, db: 16, ...more }).tasks.add(1, 2);
      const error = await expectCode(task, 'ERR_TASK_LOST');
      expect(error.message).to.contain('no such database');
      expect(error.started).to.equal(false);
    }
    expect(await redis().client().exists(key('id'), key('events'))).to.equal(0);
  });

  it('have a server that says once that Redis lacks its database, and writes to no other', async () => {
    const { pool, errors } = serve({ ...redis().address, db: 16 });
    await until(() => errors.length > 0);
    await pool.serving.close();
    expect(errors).to.have.length(1);
    expect(errors[0]).to.contain('no such database');
    expect(await redis().client().dbsize()).to.equal(0);
  });

  it('stay out of database 0 when Redis comes back without theirs', async () => {
    const connection = { ...redis().address, db: 5 };
    const [{ errors }, running] = [serve(connection), new Gate(false)];
    const failed = expectCode(connect(connection).tasks.spin(running.id), 'ERR_TASK_LOST');
    await running.reached();
    await redis().kill();
    redis().settings = ['databases 2'];
    await redis().start();
    expect((await failed).message).to.contain('no such database');
    await until(() => errors.some(message => message.includes('no such database')));
    expect(await redis().client().dbsize()).to.equal(0);
  });

  it('have a server that lets its process exit once its database has gone', async () => {
    const options = JSON.stringify({ queue: redis().queue, connection: { ...redis().address, db: 5 } });
    const pool = `require('rxthreads').createPool(${JSON.stringify(TASKS)}, { maxThreads: 1 })`;
    const server = background(process.execPath, [
      '-e',
      `require('rxthreads/bullmq').serve(${pool}, ${options})`,
    ]);
    await connect({ ...redis().address, db: 5 })
      .tasks.add(1, 2)
      .result();
    await redis().kill();
    redis().settings = ['databases 2'];
    await redis().start();
    await until(() => server.exitCode !== null);
    expect(server.output).to.equal('');
  });

  it('have a server that lets its process exit if it is closed while Redis is down', async () => {
    let hasAskedForJob = false;
    // Only BullMQ's request for a job names this key. Its close waits for the answer.
    const { port } = await redis().openProxy(sent => {
      if (!sent.includes(key('limiter'))) return undefined;
      hasAskedForJob = true;
      return new Promise(() => {});
    });
    const server = serveUntilInputEnds({ ...redis().address, port });
    await until(() => hasAskedForJob);
    await redis().kill();
    server.stdin.end();
    await until(() => server.exitCode !== null);
    expect([server.exitCode, server.output]).to.deep.equal([0, '']);
  });

  it('have a client and a server that let their process exit if they are closed before Redis is up', async () => {
    await redis().kill();
    const options = JSON.stringify({ queue: redis().queue, connection: redis().address });
    const program = background(process.execPath, [
      '-e',
      `const { connect, serve } = require('rxthreads/bullmq');
      const remote = connect(${options});
      remote.tasks.add(1, 2).subscribe({ error() {} });
      const onError = () => Promise.all([serving.close(), remote.close({ force: true })]);
      const serving = serve(require('rxthreads').createPool({ one: () => 1 }), { ...${options}, onError });`,
    ]);
    await until(() => program.exitCode !== null);
    expect([program.exitCode, program.output]).to.deep.equal([0, '']);
  });

  it('have a server that lets its process exit once it is closed, through Sentinels', async () => {
    const sentinels = [{ host: '127.0.0.1', port: (await redis().watch()).port }];
    const connection = { name: 'main', sentinels, password: PASSWORD, sentinelPassword: PASSWORD };
    const server = serveUntilInputEnds(connection);
    expect(await connect().tasks.one().result()).to.equal(1);
    server.stdin.end();
    await until(() => server.exitCode !== null);
    expect([server.exitCode, server.output]).to.deep.equal([0, '']);
  });

  it('run with lazyConnect, though Redis is down at first', async () => {
    await redis().kill();
    const connection = { ...redis().address, lazyConnect: true };
    const [{ pool, errors }, remote] = [serve(connection), connect(connection)];
    const result = remote.tasks.add(1, 2).result();
    await until(() => errors.length > 0);
    await redis().start();
    expect(await result).to.equal(3);
    await Promise.all([remote.close(), pool.serving.close()]);
  });

  it('use the database that a given client has selected', async () => {
    const client = redis().client();
    await client.select(3);
    serve({ ...redis().address, db: 3 });
    expect(await connect(client).tasks.add(1, 2).result()).to.equal(3);
    expect(await redis().client().dbsize()).to.equal(0);
  });

  describe('over node-redis', () => {
    const client = (more = {}) => createClient({ url: redis().url, ...more });

    it('run after Redis has restarted', async () => {
      serve(client());
      const [{ add, hold }, gate] = [connect(client()).tasks, new Gate(false)];
      const results = Promise.all([hold(gate.id, 'held').result(), add(1, 2).result()]);
      await gate.reached();
      await redis().kill();
      await redis().start();
      gate.open();
      expect([await results, gate.arrivals]).to.deep.equal([['held', 3], 1]);
      expect(await add(3, 4).result()).to.equal(7);
    });

    it('fail at once on a database that Redis lacks', async () => {
      const { errors } = serve(client({ database: 16 }));
      const error = await expectCode(connect(client({ database: 16 })).tasks.add(1, 2), 'ERR_TASK_LOST');
      expect(error.message).to.contain('no such database');
      await until(() => errors.some(message => message.includes('no such database')));
      expect(await redis().client().dbsize()).to.equal(0);
    });

    it('let an idle client exit while it is still connected', async () => {
      serve();
      const program = `
        const connection = require('redis').createClient({ url: '${redis().url}' });
        const sockets = [];
        require('node:diagnostics_channel').subscribe('net.client.socket', ({ socket }) => sockets.push(socket));
        process.on('exit', () => console.log(sockets.some(socket => !socket.destroyed)));
        require('rxthreads/bullmq').connect({ queue: '${redis().queue}', connection }).tasks.add(1, 2).subscribe(console.log);`;
      const child = background(process.execPath, ['-e', program], { NO_COLOR: '1' });
      await once(child, 'close');
      expect(child.output).to.equal('3\ntrue\n');
    });
  });
});
