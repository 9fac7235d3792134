import { weightOf } from '../protocol/credit.js';
import type { ReplyKind } from '../protocol/replies.js';
import type { Parcel } from '../values/parcel.js';

/**
 * A reply over a port. Progress that is a number, the commonest flood, goes bare. The receiver can't tell
 * a value's size cheaply, so the sender says what it charged.
 */
export type PortReply =
  | number
  | [kind: ReplyKind, parcel: Parcel, weight: number]
  | [kind: ReplyKind, parcel: Parcel, startedAt: number, runTime: number, retiring: boolean];

/** Posted as a job is taken. Without it, a worker that never hears a job would look like one that is running it. */
export const TAKEN = true;

/** Guesses what a value should count against the credit window, from the first few things in it. */
export function weigh(value: unknown): number {
  let looks = 64;
  const bytes = (item: unknown): number => {
    if (--looks < 0) return Infinity;
    if (typeof item === 'string') return item.length;
    if (typeof item !== 'object' || item === null) return 8;
    if (ArrayBuffer.isView(item)) return item.buffer.byteLength;
    if (Array.isArray(item) ? item.length > looks : Object.getPrototypeOf(item) !== Object.prototype)
      return Infinity;
    return Object.values(item).reduce<number>((sum, child) => sum + bytes(child), 0);
  };
  return weightOf(bytes(value));
}
