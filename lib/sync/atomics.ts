import { boolean, is } from '../task/validate.js';
import { allocate, share, Shared, wrap } from './shared.js';

/** A value in shared memory. */
export interface Atomic<T> {
  /** For `from`, in a plain worker. */
  readonly buffer: SharedArrayBuffer;
  value: T;
  /** Returns the old value. */
  exchange(value: T): T;
  /** Stores `value` if the old one is `expected`. Returns the old value. */
  compareExchange(expected: T, value: T): T;
  /** Stores what `fn` makes of the value, and returns that. Runs `fn` again if another thread got in between. */
  update(fn: (value: T) => T): T;
  updateAsync(fn: (value: T) => T | PromiseLike<T>): Promise<T>;
}

/** Each operation returns the old value, and wraps around, as `Atomics` does. */
export interface AtomicInteger<T extends number | bigint> extends Atomic<T> {
  add(value: T): T;
  sub(value: T): T;
  and(value: T): T;
  or(value: T): T;
  xor(value: T): T;
}

export interface AtomicClass<Instance, T> {
  new (initial?: T): Instance;
  from(buffer: SharedArrayBuffer): Instance;
}

const CELL = Symbol();

/** How values of a type are kept. `Atomics` treats every integer array alike, so one type stands for all. */
interface Storage<T> {
  array: { new (buffer: ArrayBufferLike): unknown; BYTES_PER_ELEMENT: number };
  encode: (value: T) => number;
  decode: (stored: number) => T;
}

function defineAtomic<T>({
  array,
  encode,
  decode,
}: Storage<T>): AtomicClass<Atomic<T> & { [CELL]: Int32Array }, T> {
  const bytes = array.BYTES_PER_ELEMENT;
  const scratch = new array(new ArrayBuffer(bytes)) as Int32Array;

  return class extends Shared {
    readonly #cell = new array(this.buffer) as Int32Array;

    constructor(initial?: T) {
      super(() => allocate(bytes));
      if (initial !== undefined) this.value = initial;
    }

    static from(buffer: SharedArrayBuffer): InstanceType<typeof this> {
      return wrap(this, buffer, bytes);
    }

    get [CELL](): Int32Array {
      return this.#cell;
    }

    get value(): T {
      return decode(Atomics.load(this.#cell, 0));
    }

    set value(value: T) {
      Atomics.store(this.#cell, 0, encode(value));
    }

    exchange(value: T): T {
      return decode(Atomics.exchange(this.#cell, 0, encode(value)));
    }

    compareExchange(expected: T, value: T): T {
      return decode(Atomics.compareExchange(this.#cell, 0, encode(expected), encode(value)));
    }

    /** The value as it was stored, or `undefined` if another thread got in first. */
    #commit(old: T, next: T): T | undefined {
      if (this.compareExchange(old, next) !== old) return undefined;
      scratch[0] = encode(next);
      return decode(scratch[0]);
    }

    update(fn: (value: T) => T): T {
      for (;;) {
        const old = this.value;
        const stored = this.#commit(old, fn(old));
        if (stored !== undefined) return stored;
      }
    }

    async updateAsync(fn: (value: T) => T | PromiseLike<T>): Promise<T> {
      for (;;) {
        const old = this.value;
        const stored = this.#commit(old, await fn(old));
        if (stored !== undefined) return stored;
      }
    }
  };
}

function defineInteger<T extends number | bigint>(
  name: string,
  array: Storage<T>['array'],
): AtomicClass<AtomicInteger<T>, T> {
  const big = array.BYTES_PER_ELEMENT === 8;
  const valid = big ? (value: unknown) => typeof value === 'bigint' : Number.isInteger;
  const check = is(big ? 'a bigint' : 'a whole number', valid);
  const encode = (value: T): number => {
    if (!valid(value)) check(value, `The value of an ${name}`);
    return value as number;
  };
  const type = defineAtomic<T>({ array, encode, decode: stored => stored as T });
  for (const operation of ['add', 'sub', 'and', 'or', 'xor'] as const) {
    Object.defineProperty(type.prototype, operation, {
      value(this: InstanceType<typeof type>, value: T) {
        return Atomics[operation](this[CELL], 0, encode(value));
      },
    });
  }
  share(name, type);
  return type as unknown as AtomicClass<AtomicInteger<T>, T>;
}

export type AtomicInt8 = AtomicInteger<number>;
/**
 * A signed 8-bit integer that threads share.
 *
 * @example
 * new AtomicInt8(1).add(2); // gives the old value
 */
export const AtomicInt8 = defineInteger<number>('AtomicInt8', Int8Array);
export type AtomicInt16 = AtomicInteger<number>;
/**
 * A signed 16-bit integer that threads share.
 *
 * @example
 * new AtomicInt16(1).add(2); // gives the old value
 */
export const AtomicInt16 = defineInteger<number>('AtomicInt16', Int16Array);
export type AtomicInt32 = AtomicInteger<number>;
/**
 * A signed 32-bit integer that threads share.
 *
 * @example
 * new AtomicInt32(1).add(2); // gives the old value
 */
export const AtomicInt32 = defineInteger<number>('AtomicInt32', Int32Array);
export type AtomicUint8 = AtomicInteger<number>;
/**
 * An unsigned 8-bit integer that threads share.
 *
 * @example
 * new AtomicUint8(1).add(2); // gives the old value
 */
export const AtomicUint8 = defineInteger<number>('AtomicUint8', Uint8Array);
export type AtomicUint16 = AtomicInteger<number>;
/**
 * An unsigned 16-bit integer that threads share.
 *
 * @example
 * new AtomicUint16(1).add(2); // gives the old value
 */
export const AtomicUint16 = defineInteger<number>('AtomicUint16', Uint16Array);
export type AtomicUint32 = AtomicInteger<number>;
/**
 * An unsigned 32-bit integer that threads share.
 *
 * @example
 * new AtomicUint32(1).add(2); // gives the old value
 */
export const AtomicUint32 = defineInteger<number>('AtomicUint32', Uint32Array);
export type AtomicBigInt64 = AtomicInteger<bigint>;
/**
 * A signed 64-bit integer that threads share.
 *
 * @example
 * new AtomicBigInt64(1n).add(2n); // gives the old value
 */
export const AtomicBigInt64 = defineInteger<bigint>('AtomicBigInt64', BigInt64Array);
export type AtomicBigUint64 = AtomicInteger<bigint>;
/**
 * An unsigned 64-bit integer that threads share.
 *
 * @example
 * new AtomicBigUint64(1n).add(2n); // gives the old value
 */
export const AtomicBigUint64 = defineInteger<bigint>('AtomicBigUint64', BigUint64Array);

export type AtomicBool = Atomic<boolean>;
/**
 * A flag that threads share.
 *
 * @example
 * const found = new AtomicBool();
 * const wasFirst = !found.exchange(true);
 */
export const AtomicBool: AtomicClass<AtomicBool, boolean> = defineAtomic<boolean>({
  array: Uint8Array,
  encode: value => {
    boolean(value, 'The value of an AtomicBool');
    return value ? 1 : 0;
  },
  decode: stored => stored !== 0,
});
share('AtomicBool', AtomicBool);
