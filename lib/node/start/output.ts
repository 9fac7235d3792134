import type { Readable, Writable } from 'node:stream';
import type { Print } from '../../host/host.js';
import type { NodeWorkerOptions } from '../../host/options.js';
import { shield } from '../../scheduling/shield.js';

/** However many workers wait for a stream, it gets one set of listeners. */
const drains = new WeakMap<Writable, Promise<void>>();

function whenDrained(stream: Writable): Promise<void> {
  let drain = drains.get(stream);
  if (drain) return drain;
  drain = new Promise(resolve => {
    const done = (): void => {
      drains.delete(stream.off('drain', done).off('finish', done).off('close', done));
      resolve();
    };
    // A stream that has been ended never drains.
    stream.on('drain', done).on('finish', done).on('close', done);
  });
  drains.set(stream, drain);
  return drain;
}

/** Prints a worker's output to the streams that the options name, or else to the process's own. */
export const printer =
  (options: NodeWorkerOptions): Print =>
  (name, data) => {
    const stream = (options[name] ?? process[name]) as Writable;
    stream.write(data);
    return stream.writableNeedDrain ? whenDrained(stream) : undefined;
  };

/**
 * Prints what comes from a worker's stream, and reads no more while the destination is full.
 * @returns what to call when the worker has gone. The little that is left is then printed without waiting.
 */
export function forward(source: Readable, name: 'stdout' | 'stderr', print: Print): () => void {
  let gone = false;
  source.on('data', (chunk: Buffer) =>
    shield(() => {
      const drained = print(name, chunk);
      if (!drained || gone) return;
      source.pause();
      void drained.then(() => source.resume());
    }),
  );
  return () => {
    gone = true;
    while (source.read() !== null);
    source.resume();
  };
}
