// What a thread's replies mean for a job and its subscriber.
import { Reply, type Fault, type LiveReport } from '../../channel/protocol.js';
import { loadFailed, notSent, unknownTask } from '../../task/failures.js';
import { TaskError } from '../../task/task-error.js';
import { DetachedError } from '../../values/moves.js';
import { Unreadable } from '../../values/parcel.js';
import { revive } from '../../values/thrown.js';
import { fail } from './cancellation.js';
import { releaseStarted } from './endings.js';
import { DEFERRED, ENDED, type Job, type JobPool, type JobThread } from './job.js';
import { startTimeout } from './timeout.js';

/** A task whose value could not be sent is told so at once, and gets at least this long to stop. */
const FAULT_GRACE_MS = 250;

export const reviveFor = ({ settings }: JobPool, thrown: unknown): unknown =>
  revive(thrown, [...settings.errors, TaskError, DetachedError]);

function translate({ pool: { translator } }: Job, value: unknown): unknown {
  try {
    return !translator || value instanceof Unreadable ? value : translator.receive(value);
  } catch (error) {
    return new Unreadable(error);
  }
}

/** A reply that leaves the job running. */
export function hearReply(job: Job, thread: JobThread, kind: Reply, value: unknown, weight: number): void {
  if (kind === Reply.Progress) hearProgress(job, thread, translate(job, value), weight);
  else if (!job.observer) return;
  else if (kind === Reply.Start) hearStart(job, thread, value as number);
  else if (kind === Reply.Live) job.liveArguments!.hear(value as LiveReport);
  else fail(job, explain(job, value as Fault), Math.max(job.grace, FAULT_GRACE_MS));
}

function hearProgress(job: Job, thread: JobThread, value: unknown, weight: number): void {
  if (value instanceof Unreadable) fail(job, notSent(job.name, 'progress', value.error));
  else job.observer?.progress(value);
  if (job.withheld !== undefined && job.observer) job.withheld += weight;
  else thread.channel.acknowledge(weight);
}

function hearStart(job: Job, thread: JobThread, startedAt: number): void {
  job.moveTo(thread.states.running);
  startTimeout(job, thread, startedAt);
  job.pool.log.started(job, thread.id);
  for (const input of job.awaited ?? []) if (input.state === DEFERRED) job.pool.admit(input);
  job.liveArguments?.open(thread.channel.link);
}

function explain({ name, pool }: Job, { kind, cause, advice }: Fault): TaskError {
  if (kind === 'unknown') return unknownTask(name, pool.registry.names());
  const error = reviveFor(pool, cause);
  return kind === 'load' ? loadFailed(name, error) : notSent(name, kind, error, advice);
}

export function hearEnding(
  job: Job,
  thread: JobThread,
  kind: Reply,
  value: unknown,
  startedAt: number,
  runTime: number,
): void {
  if (job.withheld) thread.channel.acknowledge(job.withheld);
  job.moveTo(ENDED);
  if (!job.observer) return;
  let failed = kind === Reply.Throw;
  if (failed && !(value instanceof Unreadable)) value = reviveFor(job.pool, value);
  value = translate(job, value);
  if (value instanceof Unreadable) {
    value = notSent(job.name, failed ? 'thrown' : 'result', value.error);
    failed = true;
  }
  const observer = releaseStarted(job, failed ? 'failed' : 'completed', thread.id, startedAt, runTime);
  if (failed) observer.error(value);
  else observer.result(value, kind === Reply.End);
}
