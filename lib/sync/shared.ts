import { tagOf } from '../values/kinds.js';
import { CLASS_NAME, restorers } from '../values/marks.js';

/** @internal */
export function allocate(bytes: number): SharedArrayBuffer {
  if (typeof SharedArrayBuffer === 'undefined') {
    throw new Error(
      'rxthreads/sync needs SharedArrayBuffer, which a page has only when it is cross-origin isolated. Serve it with ' +
        'Cross-Origin-Opener-Policy: same-origin and Cross-Origin-Embedder-Policy: require-corp.',
    );
  }
  return new SharedArrayBuffer(bytes);
}

/** Lends its fields to an object that exists already. */
class Adopter {
  constructor(object: object | undefined) {
    return object ?? this;
  }
}

/** Set while a constructor runs for memory that is already in use. */
let adopted: { buffer: SharedArrayBuffer; object?: object } | undefined;

/**
 * An object whose whole state is in `buffer`. That is its only public field, so structured cloning carries
 * just that, and the receiver runs the constructor over the clone to give it its private fields.
 */
export abstract class Shared extends (Adopter as new (object: object | undefined) => object) {
  /** For `from`, in a plain worker. */
  declare readonly buffer: SharedArrayBuffer;

  /** @param create makes and fills new memory */
  protected constructor(create: () => SharedArrayBuffer) {
    const existing = adopted;
    adopted = undefined;
    super(existing?.object);
    Object.setPrototypeOf(this, new.target.prototype);
    this.buffer = existing?.buffer ?? create();
  }
}

type SharedClass<T> = new (...args: never[]) => T;

/**
 * Makes an instance over a buffer that another thread has passed on.
 * @internal
 */
export function wrap<T>(type: SharedClass<T>, buffer: SharedArrayBuffer, bytes: number, kind?: number): T {
  const name = (type.prototype as Record<symbol, string>)[CLASS_NAME];
  const advice = `${name}.from() takes the buffer of another ${name}`;
  if (tagOf(buffer) !== 'SharedArrayBuffer')
    throw new TypeError(`${advice}, which is a SharedArrayBuffer, not ${tagOf(buffer)}.`);
  if (buffer.byteLength !== bytes)
    throw new RangeError(`${advice}, which has ${bytes} bytes, not ${buffer.byteLength}.`);
  if (kind !== undefined && new Int32Array(buffer)[0] !== kind)
    throw new TypeError(`${advice}. This one belongs to something else.`);
  adopted = { buffer };
  return new type();
}

/**
 * Makes instances of `type` arrive on other threads as such.
 * @internal
 */
export function share(name: string, type: SharedClass<object>): void {
  Object.defineProperty(type, 'name', { value: name });
  Object.defineProperty(type.prototype, CLASS_NAME, { value: name });
  restorers.set(name, object => {
    adopted = { buffer: (object as Shared).buffer, object };
    new type();
  });
}
