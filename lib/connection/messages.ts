// What an actor and its thread say to each other. Many jobs are open at once, so each message has its job's number.
import type { JobMessage } from '../protocol/jobs.js';
import type { LiveMessage } from '../protocol/live.js';
import type { ReplyKind } from '../protocol/replies.js';
import type { Parcel } from '../values/parcel.js';

/** The number under which the thread speaks for itself. Jobs count from 1. */
export const NO_JOB = 0;

/**
 * Several jobs. Each has a head: its number, target, flags, and count of arguments, which follow. They are then primitives.
 * Any other job has the count `IN_BATCH`. One that was cancelled before it left has the number `NO_JOB`.
 */
export type Jobs = [batch: ArrayBuffer | undefined, ...heads: unknown[]];
export const HEAD_LENGTH = 4;
export const IN_BATCH = -1;

export type ActorCommand =
  | Jobs
  /** Its ticket is its number. */
  | JobMessage
  | (LiveMessage & { job: number })
  | { type: 'credit'; job: number; weight: number }
  /** With no number it is for every job, and the last thing that is said. */
  | { type: 'cancel'; job?: number }
  | { type: 'ping' }
  | { type: 'stop' };

/** `detail` is the weight of progress or a notice, and the run time of an ending. */
export type ActorReply = [job: number, kind: ReplyKind, detail: number, ...parcel: Parcel];

/**
 * Where memory is shared, the actor writes a cancelled job's number in this word of `cancels`, so that a busy loop
 * sees it. A job whose word is in use has only the message, which is always sent too.
 */
export const cancelWord = (job: number): number => job & (CANCEL_WORDS - 1);
export const CANCEL_WORDS = 1024;
