import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import Redis from 'ioredis';
import type { PoolOptions } from 'rxthreads';
import { connect, serve } from 'rxthreads/bullmq';
import { afterTest, folder, open, ROOT, TASKS, until } from './index';
import { RedisProxy } from './proxy';
import { requireTool } from './tools';

export const CLI = join(ROOT, 'dist/bullmq/cli.js');
export const PASSWORD = 'open-sesame';

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as any;
  await once(server.close(), 'close');
  return port as number;
}

/** Starts a program that is killed after the test, and gathers what it prints. */
export function background(command: string, args: string[], env = {}) {
  const child = Object.assign(spawn(command, args, { cwd: ROOT, env: { ...process.env, ...env } }), {
    output: '',
  });
  for (const stream of [child.stdout, child.stderr]) stream.on('data', chunk => (child.output += chunk));
  afterTest(() => child.kill('SIGKILL'));
  return child;
}

/** A Redis of the current test's own, and a queue in it. */
export class TestRedis {
  readonly queue = randomUUID();
  process!: ChildProcess;
  url = '';
  port = 0;

  readonly #folder = folder();

  /** @param settings more lines of its configuration */
  constructor(
    readonly command: string,
    public settings: string[] = [],
  ) {}

  get isSentinel() {
    return this.settings.some(line => line.startsWith('sentinel'));
  }

  /** Starts a replica of this Redis, and waits until it has caught up. */
  async replicate() {
    const replica = await new TestRedis(this.command, [`replicaof 127.0.0.1 ${this.port}`]).start();
    const client = replica.client();
    await until(async () => (await client.info('replication')).includes('master_link_status:up'));
    client.disconnect();
    return replica;
  }

  async start(): Promise<this> {
    const first = this.port === 0;
    this.port ||= await freePort();
    this.url = `redis://:${PASSWORD}@127.0.0.1:${this.port}`;
    const settings = {
      port: this.port,
      bind: '127.0.0.1',
      requirepass: PASSWORD,
      masterauth: PASSWORD,
      save: '""',
      dir: this.#folder,
    };
    const lines = [
      ...Object.entries(settings).map(pair => pair.join(' ')),
      'repl-diskless-sync-delay 0',
      ...this.settings,
    ];
    const args = [join(this.#folder, 'redis.conf'), ...(this.isSentinel ? ['--sentinel'] : [])];
    writeFileSync(
      args[0],
      lines.filter(line => !this.isSentinel || !/^(save|repl|masterauth)/.test(line)).join('\n'),
    );
    const child = (this.process = background(this.command, args));
    await until(() => /Ready to accept|\+monitor|Address already in use/.test(child.output));
    if (!child.output.includes('Address already in use')) return this;
    // Another program has taken the port since it was found free.
    if (first) this.port = 0;
    return this.start();
  }

  async kill() {
    this.process.kill('SIGKILL');
    await once(this.process, 'exit');
  }

  get options() {
    return { queue: this.queue, connection: { url: this.url } };
  }

  /** Its address as options, which every version of BullMQ reads. */
  get address() {
    return { host: '127.0.0.1', port: this.port, password: PASSWORD };
  }

  client() {
    const client = new Redis(this.url, { maxRetriesPerRequest: null }).on('error', () => {});
    afterTest(() => client.disconnect());
    return client;
  }

  connect(more = {}): any {
    const remote = connect({ ...this.options, ...more });
    afterTest(() => remote.close({ force: true }));
    return remote;
  }

  /** Serves the queue from this process. */
  serve(options: PoolOptions = {}, connection?: any, more = {}, source: unknown = TASKS) {
    let serving: ReturnType<typeof serve> | undefined = undefined;
    afterTest(() => serving?.close());
    const pool = open(options, source);
    serving = serve(pool, { ...this.options, ...(connection && { connection }), ...more });
    return Object.assign(pool, { serving });
  }

  async serveAndConnect({ errors, ...options }: PoolOptions = {}) {
    this.serve(options);
    return this.connect({ errors });
  }

  /** Another way to this Redis, which stops passing on a connection's bytes for as long as `delay` says. */
  async proxy(delay?: (sent: string) => Promise<unknown> | undefined) {
    return { url: (await this.openProxy(delay)).url };
  }

  async openProxy(delay?: (sent: string) => Promise<unknown> | undefined) {
    const proxy = await new RedisProxy(this.port, delay).listen();
    return Object.assign(proxy, { url: this.url.replace(/\d+$/, `${proxy.port}`) });
  }

  /** Serves the queue from another process, with one thread. */
  spawnServer(url = this.url, ...flags: string[]) {
    return this.spawnServerOf(TASKS, url, ...flags);
  }

  async spawnServerOf(module: string, url = this.url, ...flags: string[]) {
    const child = background(
      process.execPath,
      [CLI, 'serve', module, '--queue', this.queue, '--threads', '1', ...flags],
      { REDIS_URL: url },
    );
    await until(() => child.output.includes('Serving'));
    return child;
  }

  /** Runs a program in another process. It may await, and has the queue's `tasks`. */
  spawnClient(code: string, connection: object = { url: this.url }) {
    const options = JSON.stringify({ queue: this.queue, connection });
    const program = `const { tasks } = require('rxthreads/bullmq').connect(${options}); (async () => { ${code} })();`;
    return background(process.execPath, ['-e', program]);
  }

  /** Starts a Sentinel that watches this Redis as `main`. */
  watch() {
    const settings = [
      `sentinel monitor main 127.0.0.1 ${this.port} 1`,
      `sentinel auth-pass main ${PASSWORD}`,
    ];
    return new TestRedis(this.command, settings).start();
  }
}

/** Gives each test of the current suite a Redis. */
export function useRedis() {
  let [command, redis]: [string, TestRedis?] = [''];
  before(function () {
    command = requireTool(this, ['redis-server'], 'sudo apt-get install redis-server');
  });
  beforeEach(async () => (redis = await new TestRedis(command).start()));
  return () => redis!;
}
