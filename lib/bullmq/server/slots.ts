import { platform } from '../../platform/platform.js';
import { Fifo } from '../../platform/fifo.js';
import { at, soon } from '../../platform/timers.js';
import { ColdTask } from '../../task/task.js';
import { BEAT_MS } from '../redis/mailboxes.js';
import type { ServedJob } from './served-job.js';

/** Jobs that average less than this cost less than asking for them does. */
const TINY_MS = 2;
/** How many of those a server holds for each thread, so that it asks about some while others run. */
const AHEAD = 32;
/** What a job is taken to cost until there is a measure, and the most that any one counts for. */
const SLOW_MS = 20;
/** It holds fewer if their arguments would take more characters than this. */
const AHEAD_SIZE = 1 << 22;
/** A job that needs a lent thread is given back if it has none by then. A pool first stands still for 2 s. */
const LOAN_MS = 4000;

interface Waiting {
  job: ServedJob;
  task: ColdTask;
  /** Whether a beat has found it waiting. */
  late: boolean;
  /** When its `maxWait` runs out. */
  expiresAt: number;
  /** When its client's yes becomes too old to act on. */
  startBy: number;
  clearTimer?: () => void;
}

/** Starts the jobs that may start, one to a thread, and says how many the server should hold. */
export class Slots {
  #waiting = new Fifo<Waiting>();
  /** Every job that the pool has, and those of them that count against its threads. */
  readonly #running = new Set<ServedJob>();
  readonly #occupying = new Set<ServedJob>();
  /** Those that can be given back, and so need not keep their place in BullMQ. */
  readonly #returnable = new WeakSet<ServedJob>();
  #meanMs = SLOW_MS;
  /** The size of the latest large job, which fades with each smaller one. */
  #size = 1;

  /** @param hold hears how many jobs to hold
   * @param changed hears that a job has started or ended */
  constructor(
    private readonly pool: { readonly options: { maxThreads: number; maxQueue: number } },
    private readonly hold: (count: number) => void,
    private readonly changed: () => void,
  ) {}

  get running(): number {
    return this.#running.size;
  }

  /** Whether every thread is taken though BullMQ sees room, as a job was allowed after it had left its place. */
  get full(): boolean {
    const occupying = this.#occupying;
    return occupying.size >= this.pool.options.maxThreads && [...occupying].some(job => !job.hasPlace);
  }

  /** Hears how large a job is that the server has taken. */
  weigh(size: number): void {
    this.#size = Math.max(size, (this.#size * 7) / 8);
    this.#note(this.#meanMs);
  }

  /** It starts once the stack has unwound, by when the rest of the mail may have cancelled it. */
  add(job: ServedJob, task: ColdTask, waitLeft: number, startBy: number): void {
    const expiresAt = platform.now() + waitLeft;
    this.#returnable.add(job);
    // Its client then finds that it has expired. After two beats it is given back in any case.
    const clearTimer =
      waitLeft < 2 * BEAT_MS ? at(expiresAt, () => job.over || job.giveBack(), true) : undefined;
    this.#waiting.push({ job, task, late: false, expiresAt, startBy, clearTimer });
    if (this.#waiting.size === 1) soon(() => this.#fill());
  }

  /** For a job that can't be given back, so that the server must not hold more than it can run. */
  addAtOnce(job: ServedJob, task: ColdTask): void {
    this.#note(SLOW_MS);
    this.#start(job, task, SLOW_MS);
  }

  #fill(): void {
    const { maxThreads } = this.pool.options;
    while (this.#occupying.size < maxThreads && this.#waiting.size > 0) {
      const { job, task, expiresAt, startBy, clearTimer } = this.#waiting.shift();
      clearTimer?.();
      if (job.over) continue;
      const [now, needsLoan] = [platform.now(), this.#running.size >= maxThreads];
      const maxWait = Math.min(expiresAt - now, needsLoan ? LOAN_MS : Infinity);
      if (needsLoan) job.returnOn.push('ERR_TASK_EXPIRED');
      if (maxWait <= 0 || now > startBy) job.giveBack();
      else this.#start(job, maxWait < Infinity ? (task.with({ maxWait }) as unknown as ColdTask) : task);
    }
  }

  #start(job: ServedJob, task: ColdTask, cost?: number): void {
    this.#running.add(job);
    this.#occupying.add(job);
    job.handle = ColdTask.start(task, job, job.carried);
    this.changed();
    void job.done.then(() => {
      this.#running.delete(job);
      this.#occupying.delete(job);
      // Not the time until its end is heard of, or a busy server would stop asking in batches when it most needs to.
      const ms = cost ?? Math.min(job.runTime ?? this.#meanMs, SLOW_MS);
      this.#note(this.#meanMs + (ms - this.#meanMs) / 8);
      this.#fill();
      this.changed();
    });
  }

  /**
   * For a job whose subscriber may be awaiting another that is still in Redis. The server takes one more, and the pool is told
   * that this one's loop is waiting, so that it lends a thread by its own rules and within its own bounds.
   */
  stepAside(job: ServedJob): void {
    const { maxThreads, maxQueue } = this.pool.options;
    if (!this.#running.has(job) || !this.#returnable.has(job)) return;
    if (job.hasReplied) job.showWaiting();
    const aside = this.#running.size - this.#occupying.size;
    if (aside >= Math.min(maxQueue, maxThreads * AHEAD) || !this.#occupying.delete(job)) return;
    job.freePlace();
    this.#fill();
  }

  /** Gives back every job that has not started. */
  giveBackAll(): void {
    while (this.#waiting.size > 0) {
      const { job } = this.#waiting.shift();
      if (!job.over) job.giveBack();
    }
  }

  #note(meanMs: number): void {
    this.#meanMs = meanMs;
    const ahead = meanMs < TINY_MS ? Math.min(AHEAD, Math.ceil(AHEAD_SIZE / this.#size)) : 1;
    this.hold(this.pool.options.maxThreads * ahead);
  }

  /** Gives back the jobs that are stuck behind a long one, as another server may be idle. */
  beat(): void {
    for (const job of this.#running) {
      job.stillBeats++;
      const isStill = job.stillBeats > 2;
      // A pool at its bound lends no thread to a loop, and what the other loops await must get past this one.
      const awaitsLoan = job.holds && !job.hasReplied && job.returnOn.includes('ERR_TASK_EXPIRED');
      if (awaitsLoan || (isStill && job.lacksCredit)) this.stepAside(job);
    }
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
