import { abortable } from './cancellable.mjs';

export const load = () => import('tinypool');

export async function open({ module, threads }) {
  const { Tinypool } = await load();
  // Threads above the minimum would stop whenever the queue ran dry.
  const pool = new Tinypool({ filename: module.href, minThreads: threads, maxThreads: threads });

  return {
    task(name) {
      const options = { name };
      return input => pool.run(input, options);
    },
    cancellable: name => abortable((input, signal) => pool.run(input, { name, signal })),
    count(last, onProgress) {
      const { port1: ours, port2: port } = new MessageChannel();
      ours.on('message', onProgress);
      return pool.run({ last, port }, { name: 'countToPort', transferList: [port] });
    },
  };
}
