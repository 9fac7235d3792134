// What a worker is asked to run.
import type { Parcel } from '../values/parcel.js';
import type { LivePlace } from './live.js';

/**
 * What to run: the name of one of the module's tasks, or `DEFINED` followed by a `Definition` as JSON.
 * A definition travels with each job, so no thread can run a stale one, and threads cache by the text.
 */
export type Target = string;
export const DEFINED = '\0';
export type Definition =
  { source: string } | { file: string; export: string } | { code: string; params: string[] };

export const enum Flag {
  /** Send `ReplyKind.Start` before loading and running it. */
  Announce = 1,
  AutoTransfer = 2,
  /** Its last argument, apart from that of `live`, is a `Carried`. */
  Carry = 4,
  /** Its values are bound for another task. */
  Relay = 8,
}

/** The function that `carry.task` names, and what `carry.capture` gave. */
export type Carried = [task: string, value: unknown];

export interface JobSpec {
  target: Target;
  flags: number;
  args: unknown[];
  /** When its `maxWait` runs out. A job that was posted can't be taken back, so its worker must then refuse it. */
  expiresAt?: number;
  /** On a connection, jobs with one key never overlap. */
  key?: string | number;
  /** The reference that it is a call on, if it is not on the actor itself. */
  ref?: number;
  /** With these, `args` has one more at its end: a list of what each of them begins with. */
  live?: LivePlace[];
}

/** `job` is its number on a connection, and its ticket on the board. */
export type JobMessage = Omit<JobSpec, 'args'> & { type: 'job'; job: number; args: Parcel };
