import { fileURLToPath } from 'node:url';

const WORKER = fileURLToPath(new URL('../workers/poolifier.mjs', import.meta.url));

export const load = () => import('poolifier');

export async function open({ module, threads }) {
  const { FixedThreadPool } = await load();
  let listener;
  // With its task queue off, as it is by default, each task is posted at once: its fastest mode.
  const pool = new FixedThreadPool(threads, WORKER, {
    workerOptions: { workerData: module.href },
    enableEvents: false,
    messageHandler: message => listener?.(message),
  });

  return {
    task: name => input => pool.execute(input, name),
    count(last, onProgress) {
      listener = message => {
        if (typeof message === 'number') onProgress(message);
      };
      return pool.execute(last, 'countToParent');
    },
  };
}
