import { platform } from '../../platform/platform.js';
import type { JobEndpoint } from '../../transport/protocol/endpoint.js';
import type { JobSpec } from '../../transport/protocol/jobs.js';
import { Live, type LiveMessage } from '../../transport/protocol/live.js';
import { ReplyKind } from '../../transport/protocol/replies.js';
import { defineField } from '../../values/classes.js';
import { Turns } from '../turns.js';
import { openActorEnd } from './actor-end.js';
import { CallbackStub } from './callback-stub.js';
import { InputStream } from './input-stream.js';
import type { ArgumentLink, LiveEnd } from './live-end.js';
import { SignalFollower } from './signal-follower.js';

/** An answer that comes within this time is not reported as awaited, which saves a message. */
const REPORT_MS = 15;

export interface LiveJob {
  readonly ended: boolean;
  isCancelled(): boolean;
  signal(): AbortSignal;
  fault(kind: 'arguments' | 'callback', error: unknown, value?: unknown): void;
}

function openEnd(kind: Live, link: ArgumentLink, first: unknown): LiveEnd {
  if (kind === Live.Callback) return new CallbackStub(link);
  if (kind === Live.Signal) return new SignalFollower(link, first);
  return kind === Live.Actor
    ? openActorEnd(first as object)
    : new InputStream(link, kind === Live.Iterable, first);
}

/**
 * The task's half of a job's live arguments. The caller is told when the task awaits an argument, as its
 * source may be queued.
 */
export class LiveEnds {
  readonly #ends = new Map<number, LiveEnd>();
  readonly #turns: Turns;
  #heard = 0;
  #reportPlanned = false;

  /** Puts each live argument in its place in `args`. */
  constructor(
    private readonly job: LiveJob,
    private readonly endpoint: Pick<JobEndpoint, 'send' | 'expect' | 'catchUp'>,
    { args, live }: Pick<JobSpec, 'args' | 'live'>,
  ) {
    this.#turns = new Turns(endpoint);
    const { places, firsts } = live!;
    for (const [number, [index, kind, key]] of places.entries()) {
      const end = openEnd(kind, this.#link(number), firsts[number]);
      this.#ends.set(number, end);
      if (key === undefined) args[index] = end.argument;
      else defineField(args[index] as object, key, end.argument);
    }
  }

  #link(index: number): ArgumentLink {
    const { job, endpoint } = this;
    return {
      turns: this.#turns,
      ended: () => job.ended,
      cancellation: () => (job.isCancelled() ? (job.signal().reason as Error) : undefined),
      report: (...report) => {
        if (!job.ended) endpoint.send(ReplyKind.Live, [index, ...report]);
      },
      fault: (kind, error, value) => job.fault(kind, error, value),
      startedWaiting: () => this.#planReport(),
      expect: heard => endpoint.expect?.(heard),
    };
  }

  hear(message: LiveMessage): void {
    this.#heard++;
    this.#ends.get(message.index)?.hear(message);
    // Another argument may still be awaited, and the last report is now out of date.
    this.#planReport();
  }

  /** The job has been cancelled, or has ended. */
  interrupt(): void {
    for (const end of this.#ends.values()) end.interrupt();
  }

  #planReport(): void {
    if (this.#reportPlanned) return;
    this.#reportPlanned = true;
    const report = (): void => {
      this.#reportPlanned = false;
      const isAnyAwaited = [...this.#ends.values()].some(end => end.isAwaited);
      if (isAnyAwaited) this.#link(-1).report('waiting', this.#heard);
    };
    platform.timer(report, REPORT_MS, true);
  }
}
