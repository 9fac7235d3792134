import { Subject } from 'rxjs';
import type { ExitReason } from '../../lifecycle/exit-reason.js';
import type { JobRun } from '../../job/job.js';
import { platform } from '../../platform/platform.js';
import { shield } from '../../platform/shield.js';
import { soon } from '../../platform/timers.js';
import type { Outcome } from '../../task/executor.js';
import type { PoolEvent } from '../types.js';
import { Histogram } from './histogram.js';

/** A job, as far as it is counted. */
interface Counted {
  readonly name: string;
  readonly subscribedAt: number;
  reported?: true;
}

const waitOf = ({ subscribedAt }: Counted, startedAt: number): number =>
  Math.max(0, startedAt - subscribedAt);

/** Counts what a pool does, and tells whoever listens. */
export class Monitor {
  readonly events = new Subject<PoolEvent>();
  readonly outcomes: Record<Outcome, number> = { completed: 0, failed: 0, cancelled: 0 };
  readonly waitTime = new Histogram();
  readonly runTime = new Histogram();
  #warnedOfStall = false;

  /** Whether someone wants to hear of each start as it happens. */
  get watched(): boolean {
    return this.events.observed;
  }

  started(job: Counted, threadId: number, time: number): void {
    job.reported = true;
    if (this.events.observed)
      this.#emit({ type: 'taskStart', task: job.name, threadId, waitTime: waitOf(job, time) });
  }

  stalled({ name }: Counted, threadId: number): void {
    if (this.watched) return this.#emit({ type: 'stalled', task: name, threadId });
    if (this.#warnedOfStall) return;
    this.#warnedOfStall = true;
    console.warn(
      `rxthreads: task "${name}" is waiting, and so is every other that its pool runs, while more are queued. ` +
        'If it waits for one of those, pass it that task itself, or raise maxLentThreads.',
    );
  }

  /** @param run given if it started, whether or not `started` was called */
  ended(job: Counted, outcome: Outcome, run: JobRun | undefined): void {
    // A field that is named outright is quicker, and nearly every job completes.
    if (outcome === 'completed') this.outcomes.completed++;
    else this.outcomes[outcome]++;
    if (!run) return;
    const { threadId, startedAt, runTime } = run;
    this.runTime.record(runTime);
    this.waitTime.record(waitOf(job, startedAt));
    if (!this.events.observed) return;
    if (!job.reported) this.started(job, threadId, startedAt);
    this.#emit({ type: 'taskEnd', task: job.name, threadId, outcome, runTime });
  }

  #emit(event: PoolEvent): void {
    shield(() => this.events.next(event));
  }

  threadStarted(threadId: number): void {
    // A thread starts in the middle of a dispatch, which a listener must not enter.
    soon(() => this.#emit({ type: 'threadStart', threadId }));
  }

  /** For the error of a thread that has exited, and whose death failed no task. */
  printUnlessWatched(reason: ExitReason, error: unknown): void {
    // A failure to load goes to the tasks that need the thread, and a thread that stopped answering is just replaced.
    const isDealtWith = reason === 'load-failed' || reason === 'terminated';
    if (error === undefined || isDealtWith || this.watched) return;
    platform.printUnheard("a pool's thread failed outside any task.", error);
  }

  threadExited(threadId: number, reason: ExitReason, error: unknown): void {
    this.#emit({ type: 'threadExit', threadId, reason, ...(error === undefined ? {} : { error }) });
  }
}
