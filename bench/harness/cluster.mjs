import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';

/** Starts a program that ends with this process, and waits until it prints `ready`. */
export function startProgram(command, args, ready) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    child.stdout.on('data', chunk => chunk.includes(ready) && resolve());
    child.on('error', reject).on('exit', () => reject(new Error(`${command} exited.`)));
  });
}

/** Starts a Redis on a free loopback port, and gives its URL. */
export async function startRedis() {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  await startProgram(
    'redis-server',
    ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', tmpdir()],
    'Ready to accept',
  );
  return `redis://127.0.0.1:${port}`;
}
