// What a worker is asked to run.
import type { Copy, Parcel } from '../../values/parcel.js';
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
  /** Its values are bound for another task. */
  Relay = 4,
  /** Send `ReplyKind.Running` before calling its function. */
  TellRunning = 8,
}

/** The function that `carry.task` names, and what `carry.capture` gave. */
export type Carried = [task: string, value: unknown];

/** The values that a job takes to its worker. */
export interface Envelope {
  args: unknown[];
  carried?: Carried;
}

/** An envelope as it is encoded. Most hold only arguments, and their list alone costs less. */
export type Sealed = Envelope | Envelope['args'];

export const seal = ({ args, carried }: Envelope): Sealed => (carried ? { args, carried } : args);

/** Where a job's live arguments stand, and what each of them begins with. */
export interface LiveSpec<Firsts = unknown[]> {
  places: LivePlace[];
  firsts: Firsts;
}

export interface JobSpec extends Envelope {
  target: Target;
  flags: number;
  /** When its `maxWait` runs out. A job that was posted can't be taken back, so its worker must then refuse it. */
  expiresAt?: number;
  /** On a connection, jobs with one key never overlap. */
  key?: string | number;
  /** The reference that it is a call on, if it is not on the actor itself. */
  ref?: number;
  live?: LiveSpec;
}

/** A job that is being sent. */
export interface OutgoingJob extends JobSpec {
  /** Its envelope as it was at subscription. Without one, `args` and `carried` are still that. */
  copy?: Copy;
  /** See `JobMessage.carried`. */
  lateCarried?: Parcel;
}

export interface JobMessage extends Pick<JobSpec, 'target' | 'flags' | 'expiresAt' | 'key' | 'ref'> {
  type: 'job';
  /** Its number on a connection, or its ticket on the board. */
  job: number;
  /** It holds a `Sealed`. */
  envelope: Parcel;
  /** What was captured for a call only after its envelope had been copied, as it waited for its actor. */
  carried?: Parcel;
  live?: LiveSpec<Parcel>;
}
