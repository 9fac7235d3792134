import type { Parcel } from '../values/parcel.js';
import type { JobMessage, Target } from './jobs.js';
import type { LiveMessage } from './live.js';

/** A pool and a worker may come from separately built bundles, so they compare this when they meet. */
export const PROTOCOL_VERSION = 3;

export const differentVersions = (): Error =>
  new Error('The pool and its worker use different versions of rxthreads. Build both with the same one');

export interface Hook {
  target: Target;
  args: Parcel;
  /** Set by a page that has no codec, and would have to clone `args` for each thread. The worker encodes them for it. */
  wantsBytes?: boolean;
  /** The worker keeps the arguments here, as a parcel opens once and a teardown may run again. */
  opened?: unknown[];
}

/** The first message to a worker. */
export interface Hello {
  version: number;
  /** Present when the channel is in shared memory. */
  shared?: { board: SharedArrayBuffer; area: SharedArrayBuffer; ring: SharedArrayBuffer; owner: number };
  /** Present when the worker is to be an actor. `cancels` is described in `connection/messages.ts`. */
  actor?: { class?: string; args: Parcel; cancels?: SharedArrayBuffer };
  setup?: Hook;
  teardown?: Hook;
  threadIndex: number;
  maxTasks?: number;
  maxHeapMb?: number;
}

/** What a worker is told about its jobs. */
export type JobCommand =
  | JobMessage
  | (LiveMessage & { job: number })
  | { type: 'credit'; job: number; weight: number }
  /** With no number it is for every job, and the last thing that is said. */
  | { type: 'cancel'; job?: number };

/** What a worker is told by whoever owns it. */
export type Command =
  /** Run `teardown`, say `stopped`, run this, and say `updated`. */
  | { type: 'setup'; setup: Hook }
  | { type: 'ping' }
  /** Like `ping`, but a busy task that reads its messages does not answer it. */
  | { type: 'probe' }
  | { type: 'stop' };

/** Posted only to wake the other side. */
export const WAKE_UP = null;
