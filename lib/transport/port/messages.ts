// What the two ends of a connection say to each other. Many jobs may be open at once, so each message has its job's number.
import type { ReplyKind } from '../protocol/replies.js';
import type { Batch, Parcel } from '../../values/parcel.js';

/** The number under which the worker speaks for itself. Jobs count from 1. */
export const NO_JOB = 0;

/**
 * Several jobs. Each has a head: its number, target, flags, key, reference and count of arguments, which follow. They are then primitives.
 * Any other job has the count `IN_BATCH`. One that was cancelled before it left has the number `NO_JOB`.
 */
export type Jobs = [batch: ReturnType<Batch['take']>, ...heads: unknown[]];
export const HEAD_LENGTH = 6;
export const IN_BATCH = -1;

/** `detail` is the weight of progress or a notice, and the run time of an ending. */
export type PortReply = [job: number, kind: ReplyKind, detail: number, ...parcel: Parcel];

/**
 * Where memory is shared, `cancels` has a byte for each number below this. The caller sets it to cancel that job, so
 * that a busy loop sees it, and clears it when it uses the number again. The message is always sent too.
 */
export const CANCEL_FLAGS = 1 << 14;

/** The name of the class that a reference travels as. */
export const REF_CLASS = 'rxthreads.Ref';
