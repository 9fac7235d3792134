import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Observable, Subscription } from 'rxjs';
import { createPool, type PoolOptions } from 'rxthreads';
import { record } from '../../fixtures/model.cjs';
import { fixture, liveThreads, tick } from '../../support';

export type Hook = 'setup' | 'teardown';

/** What a scenario has done so far, which decides what may happen in it. */
export interface Model {
  /** The codes that a subscription may fail with. */
  excused: Set<string>;
  /** Whether a task has depended on another, so that the pool may lend a thread. */
  dependent: boolean;
  keyed: boolean;
  /** Whether the hooks have time limits. */
  timed: boolean;
}

const STEP_MS = 10;
/** A hang has no other sign. Steps are counted, and only while nothing moves, so a slow machine gets longer. */
const PATIENCE = 2000;

/** A real pool, and the record of what was asked of it. */
export class World {
  readonly pool: any;
  readonly model: Model;
  readonly open = new Set<Subscription>();
  /** How many async generators have begun to feed a task, and have not been ended. */
  generators = 0;
  /** The tasks that are known to have run to their end, and so were never being terminated. */
  readonly completed = new Set<number>();
  readonly signal = new AbortController().signal;
  protected readonly folder = mkdtempSync(join(tmpdir(), 'rxthreads-'));
  readonly #faults: unknown[] = [];
  #tasks = 0;

  constructor(options: PoolOptions) {
    const timed = options.startTimeout !== undefined;
    // On a busy machine even a setup that is not stuck may run out of time.
    this.model = {
      excused: new Set(timed ? ['ERR_TASK_LOAD_FAILED'] : []),
      dependent: false,
      keyed: false,
      timed,
    };
    const hook = (name: Hook) => ({ task: 'hook', args: [this.folder, name] });
    this.pool = createPool(fixture('model.cjs'), {
      ...options,
      setup: hook('setup'),
      teardown: hook('teardown'),
      // The soak's own flags would have each worker load TypeScript.
      worker: { execArgv: [] },
    });
    record(this.folder, 'limit', options.maxThreads);
  }

  /** Makes a task, which must be subscribed at once. It is given an id ahead of its arguments. */
  task(name: string, options: object, ...args: unknown[]) {
    const id = this.#tasks++;
    record(this.folder, 'subscribe', id);
    return { id, task: this.run(name, options, id, args) };
  }

  protected run(name: string, options: object, id: number, args: unknown[]) {
    return this.pool.run(name, id, ...args).with(options);
  }

  /** What changes for as long as anything moves. */
  protected standing() {
    const { tasks, threads } = this.pool.stats();
    return JSON.stringify({ tasks, threads });
  }

  subscribe(work: Observable<unknown>) {
    const subscription = work.subscribe({
      error: error => this.model.excused.has(error?.code) || this.#faults.push(error),
    });
    this.open.add(subscription);
    subscription.add(() => this.open.delete(subscription));
  }

  configure(limits: { maxThreads: number }) {
    record(this.folder, 'limit', limits.maxThreads);
    this.pool.configure(limits);
  }

  setUpAgain() {
    this.pool.configure({ setup: this.pool.options.setup });
  }

  /** The next thread to run this hook never returns from it. */
  jam(hook: Hook) {
    writeFileSync(join(this.folder, hook), '');
  }

  async until(what: string, condition: () => boolean) {
    for (let still = 0, last = ''; this.#faults.length === 0 && !condition(); await tick(STEP_MS)) {
      const now = this.standing();
      still = now === last ? still + 1 : 0;
      last = now;
      assert(still < PATIENCE, `The pool hangs before ${what}: ${now}`);
    }
    if (this.#faults.length > 0) throw this.#faults[0];
  }

  checkStats() {
    const { tasks, threads } = this.pool.stats();
    const counts = Object.values<number>(tasks);
    assert(Math.min(...counts, ...Object.values<number>(threads)) >= 0, 'A count is negative.');
    const total = counts.reduce((a, b) => a + b);
    // A task that is another's input is subscribed only once that one has started.
    assert(
      this.model.dependent ? total <= this.#tasks : total === this.#tasks,
      'The counts of tasks do not add up.',
    );
    assert(tasks.completed >= this.completed.size, 'A completed task is not counted.');
    if (this.open.size === 0)
      assert.equal(tasks.queued + tasks.running, 0, 'A task outlives its subscriber.');
  }

  /** Waits for every subscription, closes the pool, and checks the whole record. */
  async finish() {
    await this.until('every subscription has ended', () => this.open.size === 0);
    let closed = false;
    void this.pool.close().then(() => (closed = true));
    await this.until('it has closed', () => closed);
    this.checkStats();
    assert.equal(liveThreads(this.pool), 0);
    await this.until('every generator has been ended', () => this.generators === 0);
    assert.equal(getEventListeners(this.signal, 'abort').length, 0, 'A signal has kept a listener.');
    const lines = readFileSync(join(this.folder, 'log'), 'utf8').trim().split('\n');
    const log = lines.map(line => JSON.parse(line) as [string, number]);
    const starts = log.filter(([event]) => event === 'start').map(([, id]) => id);
    assert.deepEqual(starts, [...new Set(starts)], 'A task started twice.');
    if (!this.model.dependent) this.#checkLimit(log);
    return this.#tasks;
  }

  /** A task may have been sent under any limit that was in force between its subscription and its start. */
  #checkLimit(log: [string, number][]) {
    const highest = new Map<number, number>();
    let [limit, running] = [0, 0];
    for (const [event, n] of log) {
      if (event === 'limit') {
        limit = n;
        for (const [id, before] of highest) highest.set(id, Math.max(before, limit));
      } else if (!this.completed.has(n)) continue;
      else if (event === 'subscribe') highest.set(n, limit);
      else if (event === 'end') running--;
      else assert(++running <= highest.get(n)!, `Task ${n} made ${running} run at once.`);
    }
  }

  async dispose() {
    for (const subscription of this.open) subscription.unsubscribe();
    await this.pool.close({ force: true });
    rmSync(this.folder, { recursive: true, force: true });
  }
}
