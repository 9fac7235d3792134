import type { Parcel } from '../values/parcel.js';

/** A pool and a worker may come from separately built bundles, so they compare this when they meet. */
export const PROTOCOL_VERSION = 2;

export const differentVersions = (): Error =>
  new Error('The pool and its worker use different versions of rxthreads. Build both with the same one');

/**
 * What to run: the name of one of the module's tasks, or `DEFINED` followed by a `Definition` as JSON.
 * A definition travels with each job, so no thread can run a stale one, and threads cache by the text.
 */
export type Target = string;
export const DEFINED = '\0';
export type Definition =
  { source: string } | { file: string; export: string } | { code: string; params: string[] };

export const enum Flag {
  /** Send `Reply.Start` before loading and running it. */
  Announce = 1,
  AutoTransfer = 2,
}

export const enum Reply {
  Start,
  Progress,
  Notice,
  /** Its value is a `LiveReport`. */
  Live,
  /** The task can't go on, though its function may still be running. Its value is a `Fault`. */
  Fault,
  /** The replies from here on end the task. */
  Result,
  /** The task ended without a value for its stream. */
  End,
  /** Its value is a `Thrown`. */
  Throw,
}

/** Why a task failed through no throw of its own. */
export interface Fault {
  kind: 'unknown' | 'load' | 'arguments' | 'progress' | 'result' | 'thrown' | 'callback';
  /** Where in the value the trouble is, and what to do. */
  advice?: string;
  /** A `Thrown`. */
  cause?: unknown;
  /** Whether the task's function had been called. */
  started: boolean;
}

/** What a worker says outside any task. Each `error` is a `Thrown`. */
export type Notice =
  | { type: 'ready'; time: number; names: string[]; threadsJs?: string }
  | { type: 'updated' }
  | { type: 'failed'; error: unknown }
  | { type: 'output'; stream: 'stdout' | 'stderr'; data: string | Uint8Array }
  /** The answer to a `ping`. */
  | { type: 'alive' }
  | { type: 'stopped'; error?: unknown };

export interface Hook {
  target: Target;
  args: Parcel;
  /** The worker keeps the arguments here, as a parcel opens once and a teardown may run again. */
  opened?: unknown[];
}

/** The first message to a worker. */
export interface Hello {
  version: number;
  /** Present when the channel is in shared memory. */
  shared?: { board: SharedArrayBuffer; area: SharedArrayBuffer; ring: SharedArrayBuffer; owner: number };
  /** Present when the worker is to be an actor. `cancels` is described in `actor-protocol.ts`. */
  actor?: { class?: string; args: Parcel; cancels?: SharedArrayBuffer };
  setup?: Hook;
  teardown?: Hook;
  threadIndex: number;
  maxTasks?: number;
  maxHeapMb?: number;
}

export interface JobSpec {
  target: Target;
  flags: number;
  args: unknown[];
  /** Which of `args` stand for live arguments. */
  live?: [index: number, kind: Live][];
}

export type JobMessage = Omit<JobSpec, 'args'> & { type: 'job'; ticket: number; args: Parcel };

/** The kinds of argument that stay connected to the caller. */
export const enum Live {
  /** It can't be slowed down. */
  Observable,
  /** It is read as far as the task's credit allows. */
  Iterable,
  Callback,
  /** Its place in the arguments holds its reason, as a `Thrown`, if it was aborted in time. */
  Signal,
}

/** From a live argument to its task. */
export interface LiveMessage {
  type: 'live';
  /** Which argument it is from. */
  index: number;
  /** The parcel of `values` holds a batch, and those of `error` and `reject` a `Thrown`. */
  event: 'values' | 'value' | 'error' | 'complete' | 'resolve' | 'reject';
  parcel: Parcel;
  /** The weight of a `value`, or the number of the call that is answered. */
  detail: number;
}

/** From a task to one of its live arguments. */
export type LiveReport =
  | [index: number, event: 'credit', weight: number]
  /** The task has left its loop. */
  | [index: number, event: 'leave']
  | [index: number, event: 'call', call: number, ...args: unknown[]]
  /** The task is waiting for one of them, having heard this many messages. */
  | [index: -1, event: 'waiting', heard: number];

/** What a pool says to a worker over the port. */
export type Command =
  | JobMessage
  | LiveMessage
  | { type: 'credit'; weight: number }
  | { type: 'cancel' }
  /** Run `teardown`, say `stopped`, run this, and say `updated`. */
  | { type: 'setup'; setup: Hook }
  | { type: 'ping' }
  | { type: 'stop' };

/** Posted only to wake the other side. */
export const WAKE_UP = null;

/**
 * A worker may be this far ahead of its subscriber. A value weighs from one unit to `Heavy`, by its size,
 * so at most 2,048 small values or 16 large ones are on their way.
 */
export const enum Credit {
  Window = 2048,
  Heavy = 128,
}

/** What a value of `size` bytes counts against the credit window. */
export const weightOf = (size: number): number => Math.min(1 + Math.floor(size / 128), Credit.Heavy);

/** One end of an ordered, two-way message pipe. Each host supplies its own. */
export interface Link {
  post(message: unknown, transfer?: object[]): void;
  /** Whether it encodes its messages itself, so that a value needs no packing. It then moves nothing. */
  readonly encodes?: boolean;
  /** False until a worker that the user's own function started has called `expose`. */
  readonly connected?: boolean;
  /** Whether all that the worker posted is sure to have been heard by the time that its exit is. */
  readonly losesNothing?: boolean;
  /** A message that can't be deserialized is heard as an `Unreadable`. */
  listen(listener: (message: unknown) => void): void;
  /** Hands the listener a waiting message without a turn of the event loop. False if it handed none. */
  pull(): boolean;
  /** Like `pull`, but cheap enough to call in a busy loop, as it looks only now and then. */
  peek?: () => void;
  /** Where nothing can be pulled: calls back once the listener has had the messages that were waiting. */
  catchUp?: (callback: () => void) => void;
  /** Blocks until the listener has had a message. Only where that is possible. */
  wait?: () => void;
  /** The link calls it before it says that its worker is closing, as the worker's code runs on for a turn. */
  onClose?: () => void;
}
