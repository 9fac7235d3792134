import type { Parcel } from '../../values/parcel.js';
import type { JobMessage, Target } from './jobs.js';
import type { LiveMessage, LivePlace } from './live.js';

/** A pool and a worker may come from separately built bundles, so they compare this when they meet. */
export const PROTOCOL_VERSION = 4;

export const differentVersions = (): Error =>
  new Error('The pool and its worker use different versions of rxthreads. Build both with the same one');

/** The arguments of a hook or a constructor. Live ones last as long as the worker. */
export interface HookArguments {
  args: Parcel;
  /** `firsts` is what each begins with, and `id` tells their messages from another hook's. Each worker has its own. */
  live?: { places: LivePlace[]; id?: number; firsts?: Parcel };
}

export interface Hook extends HookArguments {
  target: Target;
  /** The listener of a `setup`. It stays with the owner, and the worker is told only that the hook `reports`. */
  onProgress?: (value: unknown) => void;
  reports?: boolean;
  /** The worker keeps the arguments here, as a parcel opens once and a teardown may run again. */
  opened?: unknown[];
}

/** The first message to a worker. */
export interface Hello {
  version: number;
  /** Present when the channel is in shared memory. */
  shared?: { board: SharedArrayBuffer; area: SharedArrayBuffer; ring: SharedArrayBuffer; owner: number };
  /** Present when the worker is to be an actor. `cancels` is described in `port/messages.ts`. */
  actor?: HookArguments & {
    class?: string;
    cancels?: SharedArrayBuffer;
    reportsUncaught?: boolean;
    /** What `carry.task` names. */
    carry?: string;
    /** The name by which other tabs reach it. */
    sharedAs?: string;
  };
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
  /** Serve the actor, or one of its references, on this port too, until `disconnect`. `carried` is for every call there. */
  | { type: 'connect'; id: number; port: object; ref?: number; carried?: Parcel }
  | { type: 'disconnect'; id: number }
  /** Let go of a reference, and say `released`. Unless it is `forced`, its cancelled calls first get time to clean up. */
  | { type: 'release'; ref: number; forced: boolean }
  /** The label of the next message, which either opens that job or is for one of its live arguments. */
  | { type: 'label'; job: number; opens: boolean }
  | { type: 'credit'; job: number; weight: number }
  /** With no number it is for every job, and the last thing that is said. */
  | { type: 'cancel'; job?: number };

/** What a worker is told by whoever owns it. */
export type Command =
  /** Run `teardown`, say `stopped`, run this, and say `updated`. */
  | { type: 'setup'; setup: Hook }
  | { type: 'hook'; id: number; message: LiveMessage }
  | { type: 'ping' }
  /** Like `ping`, but a busy task that reads its messages does not answer it. */
  | { type: 'probe' }
  | { type: 'stop' };

/** Posted only to wake the other side. */
export const WAKE_UP = null;
