import type { LiveReport } from '../transport/protocol/live.js';
import type { LiveSender } from './sender.js';

/** Runs the user's code for a job, which may then wait for the tasks that this code subscribes to. */
export interface LiveScope {
  /** Set for a hook, whose arguments serve all of a worker's tasks. */
  readonly lasting?: true;
  /** @param observer what is being subscribed to the input, if anything is */
  input<T>(kind: 'argument' | 'input', run: () => T, observer?: object): T;
  callback(run: () => Promise<void>): void;
}

/** One argument's place in its job. */
export interface ArgumentSlot {
  readonly index: number;
  readonly sender: LiveSender;
  readonly scope: LiveScope;
  /** What each live argument begins with, which is sent with the job. */
  readonly firsts: unknown[];
  /** Set if nothing can be moved to the job's worker. */
  readonly copies: boolean | undefined;
}

/** The caller's half of one live argument. */
export interface LiveSource {
  /** The job has been accepted. */
  subscribe?(): void;
  /** The job is about to be sent, with what `firsts` then holds. It throws if that can't be. @param copies see `ArgumentSlot` */
  sending?(copies: boolean | undefined): void;
  /** The task has started. */
  open?(): void;
  hear?(report: LiveReport): void;
  /** The task has ended, or has left its loop. */
  close?(): void;
}

/** On what `callback` returns, and on an `Actor`. Each carries its own code, so a program that has none bundles none. */
export const CONNECT = Symbol.for('rxthreads.callback');

export const RESTARTS = Symbol.for('rxthreads.restarts');

export interface Connectable {
  /** Set if it may be replaced, so that a connection to it would not last as long as a thread. */
  readonly [RESTARTS]?: true;
  [CONNECT]?(slot: ArgumentSlot): LiveSource;
}
