import { platform } from '../../platform/platform.js';
import { Fifo } from '../../scheduling/fifo.js';
import { at, soon } from '../../scheduling/timers.js';
import { ColdTask } from '../../task/task.js';
import { BEAT_MS } from '../redis/mailboxes.js';
import type { ServedJob } from './served-job.js';

/** Jobs that average less than this cost less than asking for them does. */
const TINY_MS = 2;
/** How many of those a server holds for each thread, so that it asks about some while others run. */
const AHEAD = 32;
/** What a job is taken to cost until there is a measure, and the most that any one counts for. */
const SLOW_MS = 20;

interface Waiting {
  job: ServedJob;
  task: ColdTask;
  /** Whether a beat has found it waiting. */
  late: boolean;
  /** When its `maxWait` runs out. */
  expiresAt: number;
  clearTimer?: () => void;
}

/** Starts the jobs that may start, one to a thread, and says how many the server should hold. */
export class Slots {
  #waiting = new Fifo<Waiting>();
  #running = 0;
  #meanMs = SLOW_MS;

  /** @param hold hears how many jobs to hold */
  constructor(
    private readonly pool: { readonly options: { maxThreads: number } },
    private readonly hold: (count: number) => void,
  ) {}

  /** It starts once the stack has unwound, by when the rest of the mail may have cancelled it. */
  add(job: ServedJob, task: ColdTask, waitLeft = Infinity): void {
    const expiresAt = platform.now() + waitLeft;
    // Its client then finds that it has expired. After two beats it is given back in any case.
    const clearTimer =
      waitLeft < 2 * BEAT_MS ? at(expiresAt, () => job.over || job.giveBack(), true) : undefined;
    this.#waiting.push({ job, task, late: false, expiresAt, clearTimer });
    if (this.#waiting.size === 1) soon(() => this.#fill());
  }

  /** For a job that can't be given back, so that the server must not hold more than it can run. */
  addAtOnce(job: ServedJob, task: ColdTask): void {
    this.#note(SLOW_MS);
    this.#start(job, task, SLOW_MS);
  }

  #fill(): void {
    while (this.#running < this.pool.options.maxThreads && this.#waiting.size > 0) {
      const { job, task, expiresAt, clearTimer } = this.#waiting.shift();
      clearTimer?.();
      const maxWait = expiresAt - platform.now();
      if (job.over) continue;
      if (maxWait <= 0) job.giveBack();
      else this.#start(job, maxWait < Infinity ? (task.with({ maxWait }) as ColdTask) : task);
    }
  }

  #start(job: ServedJob, task: ColdTask, cost?: number): void {
    const startedAt = platform.now();
    this.#running++;
    job.handle = ColdTask.start(task, job);
    void job.done.then(() => {
      this.#running--;
      this.#note(this.#meanMs + ((cost ?? Math.min(platform.now() - startedAt, SLOW_MS)) - this.#meanMs) / 8);
      this.#fill();
    });
  }

  #note(meanMs: number): void {
    this.#meanMs = meanMs;
    this.hold(this.pool.options.maxThreads * (meanMs < TINY_MS ? AHEAD : 1));
  }

  /** Gives back the jobs that are stuck behind a long one, as another server may be idle. */
  beat(): void {
    const all = this.#waiting;
    this.#waiting = new Fifo();
    while (all.size > 0) {
      const waiting = all.shift();
      if (!waiting.late) this.#waiting.push({ ...waiting, late: true });
      else if (!waiting.job.over) {
        this.#meanMs = SLOW_MS;
        waiting.job.giveBack();
      }
    }
    this.#note(this.#meanMs);
    this.#fill();
  }
}
