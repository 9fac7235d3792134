import { errorMonitor } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { Print } from '../../lifecycle/host.js';
import type { NodeWorkerOptions } from '../../lifecycle/options.js';
import { shield } from '../../platform/shield.js';

/**
 * What ends a wait for room. A stream that has ended or failed never drains, and need not close. The monitor hears of
 * an error and leaves it unhandled.
 */
const ENDS_OF_WAIT = ['drain', 'finish', 'close', errorMonitor];

/** However many workers wait for a stream, it gets one set of listeners. */
const drains = new WeakMap<Writable, Promise<void>>();

function whenDrained(stream: Writable): Promise<void> {
  let drain = drains.get(stream);
  if (drain) return drain;
  drain = new Promise(resolve => {
    const done = (): void => {
      for (const event of ENDS_OF_WAIT) stream.off(event, done);
      drains.delete(stream);
      resolve();
    };
    for (const event of ENDS_OF_WAIT) stream.on(event, done);
  });
  drains.set(stream, drain);
  return drain;
}

/** Prints a worker's output to the streams that the options name, or else to the process's own. */
export const printer =
  (options: NodeWorkerOptions): Print =>
  (name, data) => {
    const stream = (options[name] ?? process[name]) as Writable;
    // A stream that has failed, and was not destroyed, would keep all that it is given.
    if (stream.errored) return undefined;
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
