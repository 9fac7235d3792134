import { abortable } from './cancellable.mjs';

export const load = () => import('piscina');

export async function open({ module, threads }) {
  const { FixedQueue, Piscina } = await load();
  // As its performance notes advise: threads that never idle out, and the faster queue. No timing histograms.
  const pool = new Piscina({
    filename: module.href,
    minThreads: threads,
    maxThreads: threads,
    taskQueue: new FixedQueue(),
    recordTiming: false,
  });

  return {
    task(name) {
      const options = { name };
      return input => pool.run(input, options);
    },
    cancellable: name => abortable((input, signal) => pool.run(input, { name, signal })),
    count(last, onProgress) {
      pool.removeAllListeners('message').on('message', onProgress);
      return pool.run(last, { name: 'countToParent' });
    },
  };
}
