import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterTest } from '../support';
import { NO_TELEMETRY } from '../support/app';

/** Runs a Node server until the end of the test, and gives the loopback address that it prints. */
export async function listen(args: string[], cwd: string) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...NO_TELEMETRY, PORT: '0' } });
  const closed = once(child, 'close');
  afterTest(() => (child.kill(), closed));
  const server = { url: '', errors: '' };
  child.stderr.on('data', chunk => (server.errors += chunk));
  server.url = await new Promise((resolve, reject) => {
    let printed = '';
    child.stdout.on('data', chunk => {
      const url = /http:\/\/127\.0\.0\.1:\d+\//.exec((printed += chunk));
      if (url) resolve(url[0]);
    });
    closed.then(() => reject(new Error(`The server ended: ${printed}${server.errors}`)), reject);
  });
  return server;
}
