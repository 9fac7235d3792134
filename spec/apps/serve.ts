import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { NO_TELEMETRY } from '../support/app';
import { afterTest } from '../support/cleanup';

/** For a server that can't be told to choose its own. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return String(port);
}

/** Runs a server under Node until the end of the test, and waits for it to print its loopback address. */
export async function startServer(args: string[], cwd: string, env = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...NO_TELEMETRY, ...env } });
  afterTest(() => child.kill('SIGKILL'));
  let output = '';
  let errors = '';
  child.stderr.on('data', chunk => (errors += chunk));
  let ended = false;
  let wake = () => {};
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', chunk => {
      output += chunk;
      wake();
    });
  const closed = once(child, 'close').then(() => {
    ended = true;
    wake();
  });

  async function printed(pattern: RegExp) {
    while (!pattern.test(output)) {
      if (ended) throw new Error(`The server ended without printing ${pattern}:\n${output}`);
      await new Promise<void>(resolve => (wake = resolve));
    }
    return pattern.exec(output)![0];
  }

  return {
    url: await printed(/http:\/\/127\.0\.0\.1:\d+(?=[\s/])/),
    printed,
    errors: () => errors,
    /** Sends SIGTERM, and gives all that the server printed. */
    async stop() {
      child.kill('SIGTERM');
      await closed;
      return output;
    },
  };
}
