import { expect } from 'chai';
import { execFile, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { lastValueFrom, tap, toArray, type Observable } from 'rxjs';
import { createPool, spawn, TaskError, type Pool, type PoolEvent, type PoolOptions } from 'rxthreads';
import * as gates from '../fixtures/gate.cjs';
import { afterTest } from './cleanup';
import { IS_WINDOWS } from './systems';

export { afterTest };

export const ROOT = join(__dirname, '../..');
export const fixture = (name: string) => join(ROOT, 'spec/fixtures', name);
export const TASKS = fixture('tasks.cjs');

export type TestPool = Pool<any> & { tasks: any; run: any; seen: PoolEvent[]; started(): number };

/**
 * A pool that records its events and is closed after the test.
 *
 * It is given `maxThreads: 1` unless the options say otherwise, so that a test knows which task runs and which waits.
 * That is a special case: a pool that was given `maxThreads: 1` never lends a thread on a blind guess, as a user's
 * default pool does. A test of such lending must pass `maxLentThreads`, or a larger `maxThreads`.
 */
export function open(options: PoolOptions = {}, source: any = TASKS): TestPool {
  const pool = createPool(source ?? undefined, { maxThreads: 1, ...options });
  const seen: PoolEvent[] = [];
  pool.events$.subscribe(event => seen.push(event));
  afterTest(() => pool.close({ force: true }));
  return Object.assign(pool, {
    seen,
    started: () => seen.filter(({ type }) => type === 'threadStart').length,
  });
}

/** An actor's Observable, each of whose actors is closed after the test. */
export function actorOf(options: object = {}, source: any = TASKS): any {
  const actor$ = spawn(source, options).pipe(
    tap(actor => afterTest(() => actor.close({ force: true }).catch(() => {}))),
  );
  const start = async () => {
    const actor = await spawn(source, options).start();
    afterTest(() => actor.close({ force: true }).catch(() => {}));
    return actor;
  };
  return Object.assign(actor$, { start });
}

/** Each gives the tasks of what it starts. */
export const OWNERS: Record<string, (options?: object, source?: unknown) => Promise<any>> = {
  'a pool': async (options, source) => open(options, source).tasks,
  'an actor': async (options, source) => (await actorOf(options, source).start()).tasks,
};

export const exits = (pool: TestPool) => pool.seen.filter(event => event.type === 'threadExit');

export const liveThreads = (pool: Pool<any>) => Object.values(pool.stats().threads).reduce((a, b) => a + b);

export const tick = (ms = 1) => new Promise(resolve => setTimeout(resolve, ms));

/** Keeps this thread from its event loop. */
export const block = (ms: number) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export async function until(condition: () => unknown) {
  for (const deadline = Date.now() + 25_000; !(await condition()); await tick()) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
  }
}

export class Gate {
  readonly id: SharedArrayBuffer | string;

  constructor(shared = true) {
    this.id = shared ? new SharedArrayBuffer(8) : join(folder(), 'gate');
  }

  get arrivals(): number {
    return gates.arrivals(this.id);
  }

  reached(count = 1) {
    return until(() => this.arrivals >= count);
  }

  /** Like `reached`, with no turn of the event loop. */
  blockUntilReached(count = 1) {
    while (this.arrivals < count) block(1);
  }

  open() {
    gates.open(this.id);
  }
}

export const collect = <T>(source: Observable<T>) => lastValueFrom(source.pipe(toArray()));

/** What a promise or an Observable fails with. */
export const failure = (source: Promise<unknown> | Observable<unknown>): Promise<any> =>
  ('subscribe' in source ? collect(source) : source).then(
    value => expect.fail(`It succeeded with ${String(value)}`),
    error => error,
  );

export async function expectCode(source: Promise<unknown> | Observable<unknown>, code: string): Promise<any> {
  const error = await failure(source);
  expect(error).to.be.instanceOf(TaskError);
  expect(error.code, error.message).to.equal(code);
  return error;
}

/** A temporary folder with these files, in which this package and its dependencies can be imported. */
export function folder(files: Record<string, string | Buffer> = {}, linked = ['rxjs']) {
  // By its real path, as Node names modules. On macOS the temporary folder is behind a link.
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'rxthreads-')));
  // Windows deletes no folder that a dying process still uses.
  afterTest(() => rm(path, { recursive: true, force: true, maxRetries: 10 }));
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(ROOT, join(path, 'node_modules/rxthreads'), 'junction');
  for (const name of linked)
    symlinkSync(join(ROOT, 'node_modules', name), join(path, 'node_modules', name), 'junction');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content);
  }
  return path;
}

export const moduleOf = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`;

export function exec(command: string, args: string[], cwd = ROOT, env = {}) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>(resolve => {
    const options = { cwd, env: { ...process.env, ...env }, maxBuffer: 1 << 26 };
    const child = execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    afterTest(() => child.kill('SIGKILL'));
  });
}

/** Runs Node, expects it to succeed, and gives what it printed. */
export async function node(args: string[], cwd = ROOT, env = {}) {
  const { code, stdout, stderr } = await exec(process.execPath, args, cwd, env);
  expect(code, stdout + stderr).to.equal(0);
  return stdout.trim();
}

const PRELUDE = `
  const names = () => [...Object.getOwnPropertyNames(globalThis), ...process.eventNames()];
  const atStart = names(), added = () => names().filter(name => !atStart.includes(name));
  const { createPool, fromWorker } = require('rxthreads'), TASKS = ${JSON.stringify(TASKS)};`;

/** Runs a program that may await. It has `createPool`, `TASKS`, and `added()` for new globals and handlers. */
export const program = (code: string, flags: string[] = []) =>
  exec(process.execPath, [...flags, '-e', `{ ${PRELUDE} (async () => { ${code} })(); }`]);

export function sink() {
  const stream = Object.assign(
    new Writable({
      write(chunk, _, done) {
        stream.text += chunk;
        done();
      },
    }),
    { text: '' },
  );
  return stream;
}

/** A seeded source of numbers from 0 up to 1. */
export function seeded(seed: number) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

function exists(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Whether a process is running. One that has died but that nobody has waited for is not. */
export function isAlive(pid: number) {
  if (IS_WINDOWS) return exists(pid);
  const { stdout } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' });
  return /^\s*[^Z\s]/.test(stdout);
}
