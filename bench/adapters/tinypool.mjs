import { MessageChannel } from 'node:worker_threads';
import { Tinypool } from 'tinypool';
import { abortable } from './abortable.mjs';

export function open({ threads, processes }) {
  // Threads above the minimum would stop whenever the queue ran dry.
  const pool = new Tinypool({
    filename: new URL('../workers/tinypool.mjs', import.meta.url).href,
    name: 'increment',
    runtime: processes ? 'child_process' : 'worker_threads',
    minThreads: threads,
    maxThreads: threads,
  });

  return {
    task(name) {
      const options = { name };
      return value => pool.run(value, options);
    },
    stream(last, onProgress) {
      const { port1: ours, port2: port } = new MessageChannel();
      ours.on('message', onProgress);
      return pool.run({ last, port }, { name: 'count', transferList: [port] });
    },
    spin: () => abortable(signal => pool.run(undefined, { name: 'spin', signal })),
    close: () => pool.destroy(),
  };
}
