import type { Readable, Writable } from 'node:stream';

/** What `pipeline` sets on a stream that it has tried to destroy, and then takes for closed. */
const DESTROYED = Symbol.for('nodejs.stream.destroyed');

/** A stream that is kept open neither fails nor closes, so a listener of these has no use after 'finish'. */
const LAST_EVENTS = ['finish', 'close', 'end', 'error'];

/** `pipeline` leaves its listeners on its destination, where they would pile up with every task. */
function emitFinish(stream: Writable): void {
  const spent = LAST_EVENTS.map(event => ({ event, listeners: stream.listeners(event) as (() => void)[] }));
  stream.emit('finish');
  for (const { event, listeners } of spent) for (const listener of listeners) stream.off(event, listener);
}

/**
 * Makes a stream outlast `end` and `destroy`, which `pipeline` calls on its destination. All of a worker's tasks
 * share its output, so each call only tells whoever waits for it that the writing is done.
 */
export function keepOpen(stream: Writable): void {
  const sources = new Set<Readable>();
  stream.on('pipe', source => sources.add(source));
  stream.on('unpipe', source => sources.delete(source));

  const announceFinish = (): void => {
    const unfinished = [...sources].filter(source => source.readable);
    emitFinish(stream);
    // That event unpipes every source, though some may belong to other tasks.
    for (const source of unfinished) if (!sources.has(source)) source.pipe(stream, { end: false });
    // A pipeline from an iterable hears only one 'finish', which may have been another's. This ends its wait too.
    stream.emit('drain');
  };

  stream.end = (...args: unknown[]) => {
    const [chunk, encoding] = args.filter(arg => typeof arg !== 'function');
    const callback = args.find(arg => typeof arg === 'function') as (() => void) | undefined;
    if (chunk !== undefined && chunk !== null) stream.write(chunk, encoding as BufferEncoding);
    while (stream.writableCorked > 0) stream.uncork();
    if (callback) process.nextTick(callback);
    process.nextTick(announceFinish);
    return stream;
  };
  stream.destroy = () => {
    process.nextTick(announceFinish);
    return stream;
  };
  Object.defineProperty(stream, DESTROYED, { get: () => false, set() {}, configurable: true });

  // Otherwise `pipeline` would wait for 'close' as well, and that event would fail the pipelines of other tasks.
  const { _writableState: state } = stream as { _writableState?: { emitClose: boolean } };
  if (state) state.emitClose = false;
}
