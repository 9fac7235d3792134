import type { JobEndpoint } from '../../channel/endpoint.js';
import { Live, Reply, type JobSpec, type LiveMessage } from '../../channel/protocol.js';
import { platform } from '../../platform.js';
import { Turns } from '../turns.js';
import { CallbackStub } from './callback-stub.js';
import type { Inlet, LiveEnd } from './inlet.js';
import { InputStream } from './input-stream.js';
import { SignalFollower } from './signal-follower.js';

/** What comes this soon costs no message to say that it is awaited. */
const REPORT_MS = 15;

export interface LiveJob {
  readonly ended: boolean;
  isCancelled(): boolean;
  signal(): AbortSignal;
  fault(kind: 'arguments' | 'callback', error: unknown, value?: unknown): void;
}

/** The task's half of a job's live arguments. It says when they are awaited, as what they wait for may be queued. */
export class LiveEnds {
  readonly #ends = new Map<number, LiveEnd>();
  readonly #turns: Turns;
  #heard = 0;
  #reportPlanned = false;

  /** Puts each live argument in its place in `args`. */
  constructor(
    private readonly job: LiveJob,
    private readonly endpoint: JobEndpoint,
    { args, live }: JobSpec,
  ) {
    this.#turns = new Turns(endpoint);
    for (const [index, kind] of live!) {
      const inlet = this.#inlet(index);
      const end =
        kind === Live.Callback
          ? new CallbackStub(inlet)
          : kind === Live.Signal
            ? new SignalFollower(inlet, args[index])
            : new InputStream(inlet, kind === Live.Iterable);
      this.#ends.set(index, end);
      args[index] = end.argument;
    }
  }

  #inlet(index: number): Inlet {
    const { job, endpoint } = this;
    return {
      turns: this.#turns,
      ended: () => job.ended,
      cancellation: () => (job.isCancelled() ? (job.signal().reason as Error) : undefined),
      report: (...report) => void (job.ended || endpoint.send(Reply.Live, [index, ...report])),
      fault: (kind, error, value) => job.fault(kind, error, value),
      startedWaiting: () => this.#planReport(),
      expect: heard => endpoint.expect?.(heard),
    };
  }

  hear(message: LiveMessage): void {
    this.#heard++;
    this.#ends.get(message.index)?.hear(message);
    // Another may still be awaited, and the last report is now out of date.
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
      if ([...this.#ends.values()].some(end => end.isAwaited)) this.#inlet(-1).report('waiting', this.#heard);
    };
    platform.timer(report, REPORT_MS, true);
  }
}
