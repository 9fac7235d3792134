import { createPool, transfer } from '../../dist/index.js';

export function openPool({ threads, transfers, processes }) {
  const file = transfers ? '../workers/rxthreads-transfer.mjs' : '../workers/rxthreads.mjs';
  return createPool(new URL(file, import.meta.url), {
    maxThreads: threads,
    isolation: processes ? 'process' : undefined,
  });
}

export function adapt(pool) {
  const { bounce, count, spin } = pool.tasks;
  const cancelling = subscription => () => subscription.unsubscribe();

  return {
    task(name) {
      const task = pool.tasks[name];
      return value => task(value).result();
    },
    stream: (last, onProgress) =>
      new Promise((complete, error) => {
        // The stream ends with the task's result, which is undefined.
        const next = value => value !== undefined && onProgress(value);
        count(last).subscribe({ next, error, complete });
      }),
    spin: () => cancelling(spin().subscribe()),
    bounce: buffer => bounce(transfer(buffer)).result(),
    flood: onProgress => cancelling(count(Infinity).subscribe(onProgress)),
    close: () => pool.close(),
  };
}

export const open = options => adapt(openPool(options));
