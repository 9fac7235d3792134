import { expect } from 'chai';
import { Worker } from 'bullmq';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { retry } from 'rxjs';
import { serve } from 'rxthreads/bullmq';
import { afterTest, collect, exec, expectCode, Gate, open, TASKS, tick, until } from '../support';
import { background, CLI, freePort, PASSWORD, useRedis } from '../support/redis';

describe('When something fails, a remote task', function () {
  this.timeout(60_000);
  const redis = useRedis();

  it('fails with ERR_TASK_LOST if its only server is killed, and leaves no job', async () => {
    const [server, remote, running] = [await redis().spawnServer(), redis().connect(), new Gate(false)];
    const failed = expectCode(remote.tasks.spin(running.id), 'ERR_TASK_LOST');
    await running.reached();
    server.kill('SIGKILL');
    await failed;
    await remote.close();
    expect(
      (await redis().client().keys('*')).filter(key => /-\d+$|:active$|rxthreads/.test(key)),
    ).to.deep.equal([]);
  });

  it('is not run again by a second server, unless its subscriber retries', async () => {
    const first = await redis().spawnServer();
    const [{ hold }, gate, errors] = [redis().connect().tasks, new Gate(false), [] as unknown[]];
    const delay = async (error: any) => void errors.push([error.code, gate.arrivals]);
    const result = collect(hold(gate.id).pipe(retry({ count: 1, delay })));
    await gate.reached();
    const second = await redis().spawnServer();
    first.kill('SIGKILL');
    await once(first, 'exit');
    gate.open();
    expect(parseInt((await result)[0] as string)).to.equal(second.pid);
    expect([errors, gate.arrivals]).to.deep.equal([[['ERR_TASK_LOST', 1]], 2]);
  });

  for (const when of ['in its own time', 'just after the server saw it']) {
    it(`is stopped if its client is killed, and those that waited never start: its sign of life goes ${when}`, async () => {
      const [pool, running, admin] = [redis().serve(), new Gate(false), redis().client()];
      const code = `
        const { spin } = require('rxthreads/bullmq').connect(${JSON.stringify(redis().options)}).tasks;
        for (let i = 0; i < 3; i++) spin(${JSON.stringify(running.id)}).subscribe();`;
      const client = background(process.execPath, ['-e', code]);
      await running.reached();
      client.kill('SIGKILL');
      if (when !== 'in its own time') await admin.del(await admin.keys('*:rxthreads:alive:*'));
      expect(await redis().connect().tasks.add(1, 2).result()).to.equal(3);
      expect([running.arrivals, pool.stats().tasks.cancelled]).to.deep.equal([1, 1]);
    });
  }

  it('finishes if its server gets SIGTERM, which then exits and takes no more', async () => {
    const [server, { hold, where }, gate] = [
      await redis().spawnServer(),
      redis().connect().tasks,
      new Gate(false),
    ];
    const [running, exited] = [hold(gate.id, 'done').result(), once(server, 'exit')];
    await gate.reached();
    const waiting = where().result();
    server.kill('SIGTERM');
    await until(() => server.output.includes('Finishing'));
    gate.open();
    expect([await running, await exited]).to.deep.equal(['done', [0, null]]);
    redis().serve();
    expect(parseInt(await waiting)).to.equal(process.pid);
  });

  it('fails if Redis stays down, and the same client and server then work again', async () => {
    const [server, { spin, add }, running] = [
      await redis().spawnServer(),
      redis().connect().tasks,
      new Gate(false),
    ];
    const errors = Promise.all([spin(running.id), add(1, 2)].map(task => expectCode(task, 'ERR_TASK_LOST')));
    await running.reached();
    await redis().kill();
    for (const error of await errors) expect(error.message).to.contain('Redis could not be reached');
    await redis().start();
    expect(await add(1, 2).result()).to.equal(3);
    expect(server.output).to.not.contain(PASSWORD);
  });

  it('fails if Redis stops answering', async () => {
    const { add } = (await redis().serveAndConnect()).tasks;
    await add(1, 2).result();
    redis().process.kill('SIGSTOP');
    const error = await expectCode(add(1, 2), 'ERR_TASK_LOST').finally(() => redis().process.kill('SIGCONT'));
    expect(error.message).to.contain('no answer');
  });

  it('fails if only one of its connections goes silent', async () => {
    redis().serve();
    const silencing = async (command: RegExp) => {
      const connection = await redis().proxy(sent =>
        command.test(sent) ? new Promise(() => {}) : undefined,
      );
      return (await expectCode(redis().connect({ connection }).tasks.echo(1), 'ERR_TASK_LOST')).message;
    };
    for (const message of await Promise.all([/xread/i, /"version":2/].map(silencing)))
      expect(message).to.contain('no answer');
  });

  it('goes to another server if the one that took it is killed before it has asked', async () => {
    let asked = false;
    const { url } = await redis().proxy(sent =>
      sent.includes('"ask"') ? new Promise(() => (asked = true)) : undefined,
    );
    const [server, ran] = [await redis().spawnServer(url), new Gate(false)];
    const result = redis().connect().tasks.mark(ran.id, 'ok').result();
    await until(() => asked);
    server.kill('SIGKILL');
    redis().serve();
    expect([await result, ran.arrivals]).to.deep.equal(['ok', 1]);
  });

  it('keeps its job until a large result has reached Redis', async () => {
    let release: (() => void) | undefined;
    const slow = (sent: string) =>
      !release && sent.includes('"result"') ? new Promise<void>(resolve => (release = resolve)) : undefined;
    redis().serve({}, await redis().proxy(slow));
    const result = redis().connect().tasks.echo('x'.repeat(1e6)).result();
    await until(() => release);
    await tick(200);
    expect(await redis().client().llen(`bull:${redis().queue}:active`)).to.equal(1);
    release!();
    expect(await result).to.have.length(1e6);
  });

  it('is cancelled while another is still being uploaded', async () => {
    let release: (() => void) | undefined;
    const connection = await redis().proxy(sent =>
      sent.includes('"name":"slow"') ? new Promise<void>(resolve => (release = resolve)) : undefined,
    );
    const [pool, { spin, add }, running] = [
      redis().serve(),
      redis().connect({ connection }).tasks,
      new Gate(false),
    ];
    const subscription = spin(running.id).subscribe();
    await running.reached();
    const result = add(1, 2).with({ name: 'slow' }).result();
    await until(() => release);
    subscription.unsubscribe();
    await until(() => pool.stats().tasks.cancelled === 1);
    release!();
    expect(await result).to.equal(3);
  });

  it('runs though it is subscribed just as its idle client withdraws its sign of life', async () => {
    let release: (() => void) | undefined;
    const connection = await redis().proxy(sent =>
      !release && /\bdel\r\n.*rxthreads:alive/is.test(sent) && !sent.includes('redis.call')
        ? new Promise<void>(resolve => (release = resolve))
        : undefined,
    );
    const [{ serving }, { add }] = [redis().serve(), redis().connect({ connection }).tasks];
    await add(1, 2).result();
    // The next server has never seen this client, so it must ask Redis.
    await Promise.all([serving.close(), until(() => release)]);
    redis().serve();
    const result = add(3, 4).result();
    await tick();
    release!();
    expect(await result).to.equal(7);
  });

  it("does not hold up its server's close() while Redis is down", async () => {
    const [{ serving }, gate] = [redis().serve(), new Gate(false)];
    const failed = expectCode(redis().connect().tasks.hold(gate.id), 'ERR_TASK_LOST');
    await gate.reached();
    await redis().kill();
    const closed = serving.close();
    gate.open();
    await Promise.all([failed, closed]);
  });

  it('fails if something else keeps taking its job', async () => {
    const thief = new Worker(redis().queue, async () => {}, redis().options);
    afterTest(() => thief.close());
    expect((await expectCode(redis().connect().tasks.add(1, 2), 'ERR_TASK_LOST')).message).to.contain(
      'removed',
    );
  });

  it('fails with the cause, and no password, if Redis is not there or refuses it', async () => {
    const urls = {
      ECONNREFUSED: `redis://:hunter2@127.0.0.1:${await freePort()}`,
      WRONGPASS: redis().url.replace(PASSWORD, 'hunter2'),
    };
    const check = async ([cause, url]: [string, string]) => {
      const error = await expectCode(
        redis().connect({ connection: { url } }).tasks.add(1, 2),
        'ERR_TASK_LOST',
      );
      expect(inspect(error, { depth: null }))
        .to.contain(cause)
        .and.not.contain('hunter2');

      const heard: Error[] = [];
      const serving = serve(open(), { queue: 'q', connection: { url }, onError: error => heard.push(error) });
      afterTest(() => serving.close());
      await until(() => heard.some(({ message }) => message.includes(cause)));
      expect(inspect(heard, { depth: null })).to.not.contain('hunter2');
      void serving.close();

      const server = background(process.execPath, [CLI, 'serve', TASKS, '--queue', 'q', '--redis', url]);
      await until(() => server.output.includes(cause));
      server.kill('SIGTERM');
      expect((await once(server, 'exit'))[0]).to.equal(0);
      expect(server.output).to.not.contain('hunter2');
    };
    await Promise.all(Object.entries(urls).map(check));
  });
});

describe('The rxthreads command', () => {
  const misuses: [string[], RegExp][] = [
    [[], /Usage: rxthreads serve/],
    [['serve', TASKS, '--redis', 'redis://127.0.0.1:1'], /--queue is missing/],
    [
      ['serve', TASKS, '--queue', 'q', '--redis', 'redis://127.0.0.1:1', '--threads', '0'],
      /--threads must be/,
    ],
    ...[
      ['--isolation', 'fibre'],
      ['--grace', 'long'],
      ['--timeout', ''],
      ['--drain', '5s'],
    ].map(([flag, value]): [string[], RegExp] => [
      ['serve', TASKS, '--queue', 'q', '--redis', 'redis://127.0.0.1:1', flag, value],
      new RegExp(`${flag} must be`),
    ]),
    [
      ['serve', 'missing.js', '--queue', 'q', '--redis', 'redis://127.0.0.1:1'],
      /Cannot find module .*missing\.js/,
    ],
  ];
  for (const [args, message] of misuses) {
    it(`exits with 1 and says ${message}`, async () => {
      const { code, stderr } = await exec(process.execPath, [CLI, ...args]);
      expect(code).to.equal(1);
      expect(stderr).to.match(message);
    });
  }
});
