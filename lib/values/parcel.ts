// Values that travel by `postMessage`.
import { platform } from '../platform/platform.js';
import { cloneAround, isSharedMemory } from './clone-around.js';
import { isObject, tagOf } from './kinds.js';
import { postMoving } from './moves.js';
import { restore, rewrite, type LocalClass, type Rewritten } from './rewrite.js';
import { Survey, type Route } from './survey.js';

/** Stands in for a message that arrived but could not be deserialized. */
export class Unreadable {
  constructor(readonly error: unknown) {}
}

export const enum ParcelKind {
  /** The value itself. */
  Value,
  /** Its encoding by the codec. */
  Bytes,
  /** Its rewritten copy, with the notes from which it is restored. */
  Rewritten,
}

/** A value ready for `postMessage`. It is a list because the host clones that faster than an object. */
export type Parcel =
  | [kind: ParcelKind.Value, value: unknown]
  | [kind: ParcelKind.Bytes, bytes: ArrayBuffer]
  | [kind: ParcelKind.Rewritten, rewritten: Rewritten];

export const isBytes = (parcel: Parcel | Unreadable): parcel is [ParcelKind.Bytes, ArrayBuffer] =>
  !(parcel instanceof Unreadable) && parcel[0] === ParcelKind.Bytes;

/** The value in a parcel for the host's clone, as a receiver that restores nothing would have it. */
const cloneableIn = ([kind, content]: Parcel): unknown =>
  kind === ParcelKind.Rewritten ? content[0] : content;

export interface Packed {
  readonly parcel: Parcel;
  /** Roughly what it takes. */
  readonly bytes: number;
  readonly moves?: Set<object>;
  /** Set if a receiver may be unable to read it, as it may be deep or holds the host's own objects. It lists their tags. */
  readonly risks?: string[];
  /** Whether the value holds shared memory. */
  readonly sharesMemory?: boolean;
  /** Set while the parcel is the value itself. It gives a copy instead. */
  readonly repack?: () => Packed;
}

export type Post = (parcel: Parcel, moves?: object[]) => void;

/** A value as it was at one moment, kept until it is sent. */
export interface Copy {
  /** About how many bytes it takes, without what is to be moved. */
  readonly size: number;
  /** Whether it holds something of the user's that was not copied, and that sending it will move. */
  readonly givesAway: boolean;
  /** Readies it for a port. That can be done again, unless the last time moved something. */
  pack(): Packed;
  free(): void;
}

/** Several small values that share a message. Each is copied as it is added. */
export interface Batch {
  readonly count: number;
  readonly full: boolean;
  /** @returns the size of the value, or else the value, packed, if it must travel alone */
  add(value: unknown, route: Route): number | Packed;
  /** Gives what to post, if it has a value, and starts afresh. */
  take(): ArrayBuffer | unknown[] | undefined;
}

export interface BatchReader {
  done: boolean;
  /** The size of the last value that was read. */
  size: number;
  /** Gives an `Unreadable` for a value that can't be read. */
  read(): unknown;
}

/**
 * The codec, where it has been loaded. In Node it is quicker than `postMessage` for most values, so it serves ports too.
 * A browser's own clone is as quick, and a page with no shared memory does without it.
 */
export const codec: {
  decode?(bytes: ArrayBuffer, local?: LocalClass): unknown;
  pack?(value: unknown, route: Route, keep: boolean): Packed;
  /** Gives nothing for a value that is not for the codec. */
  copy?(value: unknown, isList: boolean, route: Route): Copy | undefined;
  openBatch?(): Batch;
  readBatch?(bytes: ArrayBuffer): BatchReader;
  /** A thread has started, for which the codec is cold. */
  cool?(): void;
} = {};

/** A value with no more objects than this is too shallow to overflow the stack of the thread that reads it. */
const SHALLOW_OBJECTS = 256;

/** Readies a value for the host's own clone. */
export function packForHost(
  value: unknown,
  route: Route,
  survey = new Survey(value, route),
  copy = survey.needsRewrite,
): Packed {
  const parcel: Parcel = copy
    ? [ParcelKind.Rewritten, rewrite(value, survey, route)]
    : [ParcelKind.Value, value];
  const repack = copy ? undefined : () => packForHost(value, route, survey, true);
  const isRisky = survey.opaque.length > 0 || survey.objects > SHALLOW_OBJECTS;
  const risks = isRisky ? survey.opaque.map(tagOf) : undefined;
  const sharesMemory = survey.opaque.some(isSharedMemory);
  return { parcel, bytes: survey.bytes, moves: survey.moves, risks, sharesMemory, repack };
}

/** The value must not change until it has been sent. */
export function pack(value: unknown, route: Route): Packed {
  if (!isObject(value))
    return { parcel: [ParcelKind.Value, value], bytes: typeof value === 'string' ? value.length : 8 };
  return codec.pack?.(value, route, false) ?? packForHost(value, route);
}

/** Hands `post` a parcel, with the things to move. */
export function sendPacked({ parcel, moves, repack }: Packed, post: Post): void {
  try {
    if (moves?.size) postMoving(moves, list => post(parcel, list));
    else post(parcel);
  } catch (error) {
    // A browser refuses a Proxy, which it gives no way to tell from an object. A copy has what it holds.
    const seesProxies = platform.isProxy(new Proxy({}, {}));
    if (!repack || seesProxies || (error as Error | undefined)?.name !== 'DataCloneError') throw error;
    sendPacked(repack(), post);
  }
}

/** Copies or moves a value now, to be sent later. */
export function snapshot(packed: Packed): Packed {
  let copy = packed;
  if (!isBytes(packed.parcel))
    sendPacked(packed, (parcel, list = []) => {
      const whole: [Parcel, object[]] = [parcel, list];
      const [clone, moves] = packed.sharesMemory
        ? cloneAround(whole, isSharedMemory, list)
        : (platform.clone(whole, list) as typeof whole);
      copy = { parcel: clone, bytes: packed.bytes, moves: new Set(moves), risks: packed.risks };
    });
  return copy;
}

/** Packs a value that is to be copied later, perhaps many times. */
export function toParcel(value: unknown, refusesLive = false): Parcel {
  const route = { copies: true, refusesLive };
  return snapshot(codec.pack?.(value, route, true) ?? packForHost(value, route)).parcel;
}

/** A parcel can be opened once. */
export function openParcel([kind, content]: Parcel, local?: LocalClass): unknown {
  if (kind === ParcelKind.Value) return content;
  return kind === ParcelKind.Bytes ? codec.decode!(content, local) : restore(content, local);
}

/** Like `openParcel`, for where a value that can't be read must fail only its own task. */
export function tryOpenParcel(parcel: Parcel | Unreadable, local?: LocalClass): unknown {
  try {
    return parcel instanceof Unreadable ? parcel : openParcel(parcel, local);
  } catch (error) {
    return new Unreadable(error);
  }
}

/** Sends a value to a plain script, which opens no parcel. That still applies `transfer`, and guards the slab. */
export function sendCloneable(value: unknown, post: (cloneable: unknown, moves: object[]) => void): void {
  sendPacked(packForHost(value, { plain: true }), (parcel, moves = []) => post(cloneableIn(parcel), moves));
}
