import type { Writable } from 'node:stream';
import type { Print } from '../../host/host.js';
import type { NodeWorkerOptions } from '../../pool/options.js';

/** However many workers wait for a stream, it gets one pair of listeners. */
const drains = new WeakMap<Writable, Promise<void>>();

function whenDrained(stream: Writable): Promise<void> {
  let drain = drains.get(stream);
  if (drain) return drain;
  drain = new Promise(resolve => {
    const done = (): void => {
      drains.delete(stream.off('drain', done).off('close', done));
      resolve();
    };
    stream.on('drain', done).on('close', done);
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
