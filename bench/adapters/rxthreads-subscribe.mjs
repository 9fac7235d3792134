import { adapt, openPool } from './rxthreads.mjs';

/** The same pool, with results taken by `subscribe` instead of through a promise. */
export function open(options) {
  const pool = openPool(options);
  return {
    ...adapt(pool),
    callbackTask(name) {
      const task = pool.tasks[name];
      return (value, next, error) => task(value).subscribe({ next, error });
    },
  };
}
