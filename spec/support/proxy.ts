import { once } from 'node:events';
import { createConnection, createServer, type Socket } from 'node:net';
import { afterTest, tick } from './index';

/** A loopback port that leads to one of the test's own Redis servers, and that can misbehave. */
export class RedisProxy {
  port = 0;
  /** How many answers it has lost. */
  lost = 0;
  readonly #sockets = new Set<Socket>();
  /** For each connection, a way to silence it if it has sent a command that matches. */
  readonly #silencers = new Map<Socket, (command: RegExp) => void>();
  #down = 0;
  #losing: RegExp | undefined;

  constructor(
    public target: number,
    private readonly delay?: (sent: string) => Promise<unknown> | undefined,
  ) {}

  async listen() {
    const server = createServer(client => (this.#down ? client.destroy() : this.#join(client)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    afterTest(() => server.close());
    this.port = (server.address() as any).port;
    return this;
  }

  #join(client: Socket) {
    const upstream = createConnection(this.target, '127.0.0.1');
    let passed: Promise<unknown> = Promise.resolve();
    let doomed = false;
    let [silent, last] = [false, ''];
    this.#silencers.set(client, command => (silent ||= command.test(last)));
    client.on('close', () => this.#silencers.delete(client));
    client.on('data', chunk => {
      if (silent) return;
      last = last.slice(-2000) + chunk.subarray(0, 2000);
      if (this.#losing?.test(String(chunk))) [doomed, this.#losing] = [true, undefined];
      passed = passed.then(() => this.delay?.(String(chunk))).then(() => upstream.write(chunk));
    });
    upstream.on('data', chunk => {
      if (silent) return;
      if (!doomed) return client.write(chunk);
      this.lost++;
      client.destroy();
    });
    for (const socket of [client, upstream]) {
      this.#sockets.add(socket.setNoDelay());
      socket
        .on('error', () => {})
        .on('close', () => [client.destroy(), upstream.destroy(), this.#sockets.delete(socket)]);
    }
  }

  /** Drops every connection, and takes none for this long. */
  async cut(ms = 0) {
    this.#down++;
    for (const socket of this.#sockets) socket.destroy();
    await tick(ms);
    this.#down--;
  }

  /** Leaves open, but passes nothing more on, the connections that have lately sent such a command. New ones work. */
  silence(command = /^/) {
    for (const silence of this.#silencers.values()) silence(command);
  }

  /** Lets Redis carry out the next command that matches, and drops its connection in place of the answer. */
  loseAnswerTo(command: RegExp) {
    this.#losing = command;
  }
}
