// What a thread's replies mean for a job and its subscriber.
import { Failure, readFault, readValue } from '../../host/replies.js';
import type { LiveReport } from '../../protocol/live.js';
import { ReplyKind, type Fault } from '../../protocol/replies.js';
import { fail } from './cancellation.js';
import { releaseStarted } from './endings.js';
import { DEFERRED, ENDED, type Job, type JobThread } from './job.js';
import { startTimeout } from './timeout.js';

/** A task whose value could not be sent is told so at once, and gets at least this long to stop. */
const FAULT_GRACE_MS = 250;

/** A reply that leaves the job running. */
export function hearReply(
  job: Job,
  thread: JobThread,
  kind: ReplyKind,
  value: unknown,
  weight: number,
): void {
  if (kind === ReplyKind.Progress)
    hearProgress(job, thread, readValue(job.pool, job.name, kind, value), weight);
  else if (!job.observer) return;
  else if (kind === ReplyKind.Start) hearStart(job, thread, value as number);
  else if (kind === ReplyKind.Live) job.liveArguments!.hear(value as LiveReport);
  else
    fail(
      job,
      readFault(job.pool, job.name, value as Fault, () => job.pool.registry.names()),
      Math.max(job.graceMs, FAULT_GRACE_MS),
    );
}

function hearProgress(job: Job, thread: JobThread, value: unknown, weight: number): void {
  if (value instanceof Failure) fail(job, value.error);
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

export function hearEnding(
  job: Job,
  thread: JobThread,
  kind: ReplyKind,
  value: unknown,
  startedAt: number,
  runTime: number,
): void {
  if (job.withheld) thread.channel.acknowledge(job.withheld);
  job.moveTo(ENDED);
  if (!job.observer) return;
  value = readValue(job.pool, job.name, kind, value);
  const failed = value instanceof Failure;
  const observer = releaseStarted(job, failed ? 'failed' : 'completed', thread.id, startedAt, runTime);
  if (failed) observer.error((value as Failure).error);
  else observer.result(value, kind === ReplyKind.End);
}
