import { fileURLToPath } from 'node:url';
import { FixedThreadPool } from 'poolifier';

export function open({ threads }) {
  let listener;
  // With its task queue off, as it is by default, each task is posted at once: its fastest mode.
  const pool = new FixedThreadPool(
    threads,
    fileURLToPath(new URL('../workers/poolifier.mjs', import.meta.url)),
    {
      enableEvents: false,
      messageHandler: message => listener?.(message),
    },
  );

  return {
    task: name => value => pool.execute(value, name),
    stream(last, onProgress) {
      listener = onProgress;
      return pool.execute(last, 'count');
    },
    close: () => pool.destroy(),
  };
}
