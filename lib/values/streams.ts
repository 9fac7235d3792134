// Async iterables, whichever platform's they are.
import { tagOf } from './kinds.js';

/** What an async iterable may be besides: a generator, a web stream or a Node stream. */
export interface Iterated extends Partial<AsyncIterable<unknown>>, Partial<AsyncIterator<unknown>> {
  getReader?(): { read(): Promise<IteratorResult<unknown>>; cancel(): Promise<void>; releaseLock(): void };
  cancel?(): Promise<void>;
  pipe?: unknown;
  destroy?(): void;
  on?(event: 'error', listener: () => void): void;
}

/** WebKit's web streams have only `getReader`. A directory's handle lists its entries, but is a value. */
export const isStream = (value: Iterated): boolean =>
  typeof (value[Symbol.asyncIterator] ?? value.getReader) === 'function' &&
  tagOf(value) !== 'FileSystemDirectoryHandle';

export const isNodeStream = (source: Iterated): boolean =>
  source.pipe !== undefined && source.destroy !== undefined;

/** A web stream's own iterator would put off `return` until a read that is pending has ended, which may be never. */
export function iterate(source: Iterated): AsyncIterator<unknown> {
  const reader = source.getReader?.();
  if (!reader) return source[Symbol.asyncIterator]!();
  const release = (): never => reader.releaseLock() as never;
  const next = (): Promise<IteratorResult<unknown>> =>
    reader.read().then(step => (step.done && reader.releaseLock(), step));
  return { next, return: () => reader.cancel().then(release, release) };
}

/** Stops a source at once, whether or not it is being read. Whoever could have been told of a failure to close has gone. */
export function closeStream(
  source: Iterated,
  iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined,
): void {
  if (isNodeStream(source)) {
    // As Node's own loop does: a server's request would take its socket with it, and the answer is yet to be sent.
    if ('httpVersion' in source && 'method' in source && source.method) Reflect.set(source, 'socket', null);
    source.destroy!();
  }
  const ending = iterator ? iterator.return?.() : source.getReader ? source.cancel!() : source.return?.();
  Promise.resolve(ending).catch(() => {});
}
