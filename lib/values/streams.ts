// Async iterables, whichever platform's they are.
import { tagOf } from './kinds.js';

/** What an async iterable may be besides: a generator, a web stream or a Node stream. */
export interface Iterated extends Partial<AsyncIterable<unknown>>, Partial<AsyncIterator<unknown>> {
  getReader?(): { read(): Promise<IteratorResult<unknown>>; cancel(): Promise<void>; releaseLock(): void };
  cancel?(): Promise<void>;
  pipe?: unknown;
  destroy?(): void;
  destroyed?: boolean;
  on?(event: 'error', listener: () => void): void;
}

export const isWebStream = (value: Iterated): boolean =>
  typeof value.getReader === 'function' && typeof value.cancel === 'function';

/** WebKit's web streams have only `getReader`. A directory's handle lists its entries, but is a value. */
export const isStream = (value: Iterated): boolean =>
  (typeof value[Symbol.asyncIterator] === 'function' || isWebStream(value)) &&
  tagOf(value) !== 'FileSystemDirectoryHandle';

export const isNodeStream = (source: Iterated): boolean =>
  source.pipe !== undefined && source.destroy !== undefined;

function destroy(stream: Iterated): void {
  if (stream.destroyed) return;
  // As Node's own loop does: a server's request would take its socket with it, and the answer is yet to be sent.
  if ('httpVersion' in stream && 'method' in stream && stream.method) Reflect.set(stream, 'socket', null);
  stream.destroy!();
}

/** A stream's own iterator would put off `return` until a read that is pending has ended, which may be never. */
export function iterate(source: Iterated): AsyncIterator<unknown> {
  if (!isWebStream(source)) {
    const own = source[Symbol.asyncIterator]!();
    if (!isNodeStream(source)) return own;
    return {
      next: () => own.next(),
      return() {
        destroy(source);
        return own.return?.() as never;
      },
    };
  }
  const reader = source.getReader!();
  const release = (): never => reader.releaseLock() as never;
  const next = (): Promise<IteratorResult<unknown>> =>
    reader.read().then(step => {
      if (step.done) reader.releaseLock();
      return step;
    });
  return { next, return: () => reader.cancel().then(release, release) };
}

/** Stops a source at once, whether or not it is being read. Whoever could have been told of a failure to close has gone. */
export function closeStream(
  source: Iterated,
  iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined,
): void {
  if (isNodeStream(source)) destroy(source);
  const ending = iterator ? iterator.return?.() : isWebStream(source) ? source.cancel!() : source.return?.();
  Promise.resolve(ending).catch(() => {});
}
