#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { createPool } from '../node/start/main.js';
import { platform } from '../platform/platform.js';
import { at } from '../platform/timers.js';
import { duration, is, wholeNumber } from '../task/validate.js';
import { relay } from '../values/marks.js';
import { describe } from '../values/thrown.js';
import { checkQueueOptions } from './redis/connection.js';
import { discover } from './server/discover.js';

const USAGE = `Usage: rxthreads serve <module> --queue <name> [flags]

Runs a BullMQ queue's jobs on the functions that <module> exports.

  --queue <name>      the queue's name
  --redis <url>       where Redis is (default: $REDIS_URL, which keeps a password out of the process list)
                      For a Cluster or for Sentinels, name one or more of them, with commas between.
  --master <name>     which master to use, if the Sentinels watch several
  --prefix <text>     what BullMQ puts before the queue's keys (default: bull)
  --threads <count>   most tasks running at once (default: the CPUs that this process may use)
  --isolation <kind>  thread, or process for tasks that may crash or hang in native code (default: thread)
  --timeout <ms>      how long a task may run, unless it has a timeout of its own (default: no limit)
  --grace <ms>        how long a cancelled task has to end before its thread is terminated, or auto
  --drain <ms>        how long running tasks have after SIGTERM, before they are failed (default: no limit)

SIGTERM or SIGINT lets the running tasks finish. A second one exits at once.`;

const text = { type: 'string' } as const;
const FLAGS = {
  queue: text,
  redis: text,
  threads: text,
  prefix: text,
  master: text,
  isolation: text,
  timeout: text,
  grace: text,
  drain: text,
  help: { type: 'boolean', short: 'h' },
} as const;

const PARENT_MS = 250;

function milliseconds(given: string | undefined, flag: string): number | undefined {
  if (given === undefined) return undefined;
  const ms = given.trim() === '' ? NaN : Number(given);
  duration(Number.isNaN(ms) ? given : ms, flag);
  return ms;
}

/** npm passes a signal to the shell that it started, which dies without passing it on. */
function whenLeftByNpm(callback: () => void): void {
  if (!process.env.npm_command) return;
  const { ppid } = process;
  const timer = setInterval(() => {
    if (process.ppid === ppid) return;
    clearInterval(timer);
    callback();
  }, PARENT_MS).unref();
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ options: FLAGS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const { queue, redis: url = process.env.REDIS_URL, threads, prefix, master } = values;
  const [command, module, ...rest] = positionals;
  if (command !== 'serve' || !module || rest.length > 0)
    throw new Error(`It takes "serve" and one module.\n\n${USAGE}`);
  if (!queue || !url) throw new Error(`${queue ? '--redis' : '--queue'} is missing.\n\n${USAGE}`);
  if (threads !== undefined) wholeNumber(1)(Number(threads), '--threads');
  const { isolation = 'thread' } = values;
  is('thread or process', value => value === 'thread' || value === 'process')(isolation, '--isolation');
  const timeout = milliseconds(values.timeout, '--timeout');
  const grace = values.grace === 'auto' ? 'auto' : milliseconds(values.grace, '--grace');
  const drain = milliseconds(values.drain, '--drain') ?? Infinity;
  // A password may have a comma in it, so a new address starts with its scheme.
  const urls = url.split(/,(?=rediss?:\/\/)/);
  for (const each of urls) checkQueueOptions({ queue, connection: { url: each } });
  // Only now, so that the help needs no BullMQ.
  const { Server } = await import('./server/server.js');

  // Only the pool's threads load the module, and so register its classes.
  relay.active = true;
  const pool = createPool(module, {
    maxThreads: threads === undefined ? undefined : Number(threads),
    minThreads: 1,
    isolation: isolation as 'thread' | 'process',
    timeout,
    grace,
  });
  await pool.ready().catch(({ cause }: Error) => {
    throw new Error(`${module} could not be loaded: ${describe(cause)}`);
  });
  // BullMQ tries again several times a second on each connection, and one line a minute says as much.
  const logged = new Set<string>();
  const log = (message: string): void => {
    if (logged.has(message)) return;
    console.error(`rxthreads: Redis: ${message}`);
    logged.add(message);
    setTimeout(() => logged.delete(message), 60_000).unref();
  };

  let server: InstanceType<typeof Server> | undefined = undefined;
  let stopping = false;
  const stop = (): void => {
    if (stopping) process.exit(1);
    stopping = true;
    console.log('Finishing the running tasks');
    const abort = (): void => {
      server?.abort();
      void pool.close({ force: true });
    };
    if (drain < Infinity) at(platform.now() + drain, abort);
    void Promise.resolve(server?.close())
      .then(() => pool.close())
      .then(() => process.exit(0));
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  whenLeftByNpm(() => stopping || stop());
  const options = checkQueueOptions({ queue, prefix, connection: await discover(urls, master, log) });
  if (stopping) return;
  // The cause has been logged, without its password.
  const exitRefused = (): void => {
    if (!stopping) process.exit(1);
  };
  server = new Server(pool, options, log, exitRefused);
  await server.ready.then(
    () => console.log(`Serving ${module} on queue "${queue}", ${pool.options.maxThreads} at a time`),
    exitRefused,
  );
}

main().catch((error: Error) => {
  console.error(`rxthreads: ${error.message}`);
  process.exit(1);
});
