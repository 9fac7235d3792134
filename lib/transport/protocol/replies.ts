// What a worker says.
import { Unreadable } from '../../values/parcel.js';
import type { SealedError } from '../../values/sealed-error.js';
import type { Thrown } from '../../values/thrown.js';
import type { LiveReport } from './live.js';

export const enum ReplyKind {
  /** The worker has taken the job, and its `timeout` runs. Its task may yet fail to load. */
  Start,
  /** The task's function is being called. */
  Running,
  Progress,
  Notice,
  Live,
  /** The task can't go on, though its function may still be running. */
  Fault,
  /** No worker sends this. It stands for a reply that could not be decoded. */
  Unreadable,
  /** The replies from here on end the task. */
  Result,
  /** The task ended without a value for its stream. */
  End,
  Throw,
}

export type Reply =
  | { kind: ReplyKind.Start; value: number }
  | { kind: ReplyKind.Running; value: undefined }
  | { kind: ReplyKind.Progress | ReplyKind.Result | ReplyKind.End; value: unknown }
  | { kind: ReplyKind.Notice; value: Notice }
  | { kind: ReplyKind.Live; value: LiveReport }
  | { kind: ReplyKind.Fault; value: Fault }
  | { kind: ReplyKind.Throw; value: Thrown }
  | { kind: ReplyKind.Unreadable; value: { was: ReplyKind; error: unknown } };

/** Every reply passes through here as it is decoded, so nothing later meets an `Unreadable`. */
export const toReply = (kind: ReplyKind, value: unknown): Reply =>
  value instanceof Unreadable
    ? { kind: ReplyKind.Unreadable, value: { was: kind, error: value.error } }
    : ({ kind, value } as Reply);

/** Why a task failed through no throw of its own. */
export interface Fault {
  kind: 'unknown' | 'expired' | 'load' | 'arguments' | 'progress' | 'result' | 'thrown' | 'callback';
  /** Where in the value the trouble is, and what to do. */
  advice?: string;
  cause: SealedError;
  /** Whether the task's function had been called. */
  started: boolean;
}

/** What a worker says outside any task. */
export type Notice =
  | {
      type: 'ready';
      time: number;
      names: string[];
      threadsJs?: string;
      life?: string;
      /** Whether it is an actor whose instance has a disposer. */
      disposable?: boolean;
    }
  | { type: 'updated' }
  /** What `setup` has reported. */
  | { type: 'progress'; value: unknown }
  /** It has reached a recycling limit, and takes nothing after the job that is ending. */
  | { type: 'spent' }
  /** Likewise, but it must be terminated: that job was cancelled, and has left a child process running. */
  | { type: 'condemned' }
  | { type: 'hook'; id: number; report: LiveReport }
  /** The answer to a `release`, with what disposing threw. */
  | { type: 'released'; ref: number; error?: SealedError }
  /** Only on a port that is served: this connection has ended. */
  | { type: 'gone' }
  | { type: 'uncaught'; error: SealedError }
  | { type: 'failed'; error: SealedError }
  | { type: 'output'; stream: 'stdout' | 'stderr'; data: string | Uint8Array }
  /** The answer to a `ping`. */
  | { type: 'alive' }
  /** The answer to a `probe`. */
  | { type: 'idle' }
  | { type: 'stopped'; error?: SealedError };

/** Progress and output are held to the credit window; the few other replies are not. */
export const needsCredit = (kind: ReplyKind): boolean =>
  kind === ReplyKind.Progress || kind === ReplyKind.Notice;
