import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import type { PoolOptions } from 'rxthreads';
import { connect, serve } from 'rxthreads/bullmq';
import { afterTest, open, ROOT, TASKS, until } from './index';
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
  #port = 0;

  constructor(private readonly command: string) {}

  async start(): Promise<this> {
    const first = this.#port === 0;
    this.#port ||= await freePort();
    this.url = `redis://:${PASSWORD}@127.0.0.1:${this.#port}`;
    const args = [
      '--port',
      `${this.#port}`,
      '--bind',
      '127.0.0.1',
      '--requirepass',
      PASSWORD,
      '--save',
      '',
      '--dir',
      tmpdir(),
    ];
    const child = (this.process = background(this.command, args));
    await until(() => /Ready to accept|Address already in use/.test(child.output));
    if (child.output.includes('Ready to accept')) return this;
    // Another program has taken the port since it was found free.
    if (first) this.#port = 0;
    return this.start();
  }

  async kill() {
    this.process.kill('SIGKILL');
    await once(this.process, 'exit');
  }

  get options() {
    return { queue: this.queue, connection: { url: this.url } };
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
  serve(options: PoolOptions = {}, connection?: Redis | { url: string }) {
    let serving: ReturnType<typeof serve> | undefined = undefined;
    afterTest(() => serving?.close());
    const pool = open(options);
    serving = serve(pool, { ...this.options, ...(connection && { connection }) });
    return Object.assign(pool, { serving });
  }

  async serveAndConnect({ errors, ...options }: PoolOptions = {}) {
    this.serve(options);
    return this.connect({ errors });
  }

  /** Another way to this Redis, which stops passing on a connection's bytes for as long as `delay` says. */
  async proxy(delay: (sent: string) => Promise<unknown> | undefined) {
    const server = createServer(client => {
      const upstream = createConnection(this.#port, '127.0.0.1');
      let passed: Promise<unknown> = Promise.resolve();
      client.on(
        'data',
        chunk => (passed = passed.then(() => delay(String(chunk))).then(() => upstream.write(chunk))),
      );
      upstream.pipe(client);
      for (const socket of [client, upstream])
        socket.on('error', () => {}).on('close', () => [client.destroy(), upstream.destroy()]);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    afterTest(() => server.close());
    return { url: this.url.replace(/\d+$/, (server.address() as any).port) };
  }

  /** Serves the queue from another process, with one thread. */
  async spawnServer() {
    const child = background(
      process.execPath,
      [CLI, 'serve', TASKS, '--queue', this.queue, '--threads', '1'],
      { REDIS_URL: this.url },
    );
    await until(() => child.output.includes('Serving'));
    return child;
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
