import type { Memory } from './memory.js';

/** What the bytes of a value don't hold. */
export class Extras {
  /** What only `postMessage` can carry, or carries better, and what it must refuse. */
  readonly aside: unknown[] = [];
  /** Those of `aside` that must be given their class back, by its name. */
  readonly classed: [object, string][] = [];
  readonly moves = new Set<object>();
  /** Roughly what `aside` takes. */
  bytes = 0;
}

/** An encoded value in private memory, which its holder gives back or sends. */
export interface Packed {
  readonly value: unknown;
  readonly memory: Memory;
  readonly size: number;
  readonly extras: Extras | undefined;
  /** Whether a clone of `value` itself would be wrong: it holds a `Buffer` or another class, or a copy of a part was put aside. */
  readonly needsBytes: boolean;
}

export const bytesOf = ({ size, extras }: Packed): number => size + (extras?.bytes ?? 0);

/** How the way that a value is to go shapes its encoding. */
export interface Route {
  /** A buffer of more bytes is put aside as a copy that is moved, which saves copying it again on arrival. */
  readonly maxBuffer: number;
  /** A longer string is put aside. */
  readonly maxText: number;
  /** Whether anything can be moved. If not, what is marked is copied. */
  readonly moves: boolean;
  /** Set if the value ends up with a receiver that knows only structured cloning, and so no class of ours. */
  readonly plain?: boolean;
  /** Set for arguments, in which a nested Observable or signal is refused instead of cloned as a dead object. */
  readonly refusesLive?: boolean;
}
