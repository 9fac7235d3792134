import { createPool } from 'rxthreads';
import type * as Tasks from './tasks.ts';

export const pool = createPool<typeof Tasks>(
  () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
  { minThreads: 1, grace: 'auto' },
);

// A hot reload runs this file again, and the old pool would keep its worker.
if (import.meta.hot) {
  void import.meta.hot.data.pool?.close();
  import.meta.hot.data.pool = pool;
}
