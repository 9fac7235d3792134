// What a live argument and its task say to each other.
import type { Parcel, ParcelKind } from '../../values/parcel.js';

/** The kinds of argument that stay connected to the caller. */
export const enum Live {
  /** It can't be slowed down. */
  Observable,
  /** It is read as far as the task's credit allows. It may begin with an `Input`. */
  Iterable,
  Callback,
  /** It begins with its reason, as a `Thrown`, if it was aborted in time. */
  Signal,
  /** It begins with a port that leads to the actor's thread. */
  Actor,
}

export const enum Input {
  /** The task is to get a `ReadableStream`. */
  WebStream = 1,
  /** It has `prefetch`, and must hear of each value that is read. */
  Prefetched,
}

/** Values on their way from one task to another, which the thread between them does not decode. */
export class Relayed {
  /** @param event `values` for a batch, whose bytes are the parcel's value */
  constructor(
    readonly event: 'values' | 'value',
    readonly parcel: [kind: ParcelKind.Value | ParcelKind.Bytes, bytes: ArrayBuffer],
    readonly weight: number,
  ) {}
}

/** Which argument is live, and which property of it if it is an object of options. */
export type LivePlace = [index: number, kind: Live, key?: string];

/** From a live argument to its task. */
export interface LiveMessage {
  type: 'live';
  /** Which of the job's live arguments it is from, counting only those. */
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
