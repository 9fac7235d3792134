import { Subject } from 'rxjs';
import type { ExitReason } from '../../host/exit-reason.js';
import type { JobRun } from '../../job/job.js';
import { platform } from '../../platform/platform.js';
import { shield } from '../../scheduling/shield.js';
import { soon } from '../../scheduling/timers.js';
import type { Outcome } from '../../task/executor.js';
import type { JobLog, PoolJob } from '../job/pool-job.js';
import type { PoolEvent } from '../types.js';
import { Histogram } from './histogram.js';

/** Reading the clock is a tenth of a tiny task's cost, so in a long queue one wait stands for this many. */
const SAMPLE = 32;
const SAMPLE_ABOVE = 32;

/** Counts what a pool does, and tells whoever listens. */
export class Monitor implements JobLog {
  readonly events = new Subject<PoolEvent>();
  readonly outcomes: Record<Outcome, number> = { completed: 0, failed: 0, cancelled: 0 };
  readonly waitTime = new Histogram();
  readonly runTime = new Histogram();

  #backlogged = 0;

  get watched(): boolean {
    return this.events.observed;
  }

  /** A sampled wait is marked by a negative time. */
  subscribed(job: PoolJob, backlog: number): void {
    if (backlog < SAMPLE_ABOVE) job.queuedAt = platform.now();
    else if (this.#backlogged++ % SAMPLE === 0) job.queuedAt = -platform.now();
  }

  started(job: PoolJob, threadId: number): void {
    job.reported = true;
    if (this.events.observed) this.#emit({ type: 'taskStart', task: job.name, threadId });
  }

  stalled({ name }: PoolJob, threadId: number): void {
    this.#emit({ type: 'stalled', task: name, threadId });
  }

  ended(job: PoolJob, outcome: Outcome, run: JobRun | undefined): void {
    if (outcome === 'completed') this.outcomes.completed++;
    else this.outcomes[outcome]++;
    if (!run) return;
    const { threadId, startedAt, runTime } = run;
    this.runTime.record(runTime, 1);
    const { queuedAt } = job;
    if (queuedAt !== 0)
      this.waitTime.record(Math.max(0, startedAt - Math.abs(queuedAt)), queuedAt < 0 ? SAMPLE : 1);
    if (!this.events.observed) return;
    if (!job.reported) this.started(job, threadId);
    this.#emit({ type: 'taskEnd', task: job.name, threadId, outcome, runTime });
  }

  #emit(event: PoolEvent): void {
    shield(() => this.events.next(event));
  }

  threadStarted(threadId: number): void {
    // A thread starts in the middle of a dispatch, which a listener must not enter.
    soon(() => this.#emit({ type: 'threadStart', threadId }));
  }

  threadExited(threadId: number, reason: ExitReason, error: unknown): void {
    this.#emit({ type: 'threadExit', threadId, reason, ...(error === undefined ? {} : { error }) });
  }
}
