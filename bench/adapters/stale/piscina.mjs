import { createPiscina } from '../piscina.mjs';
import { cancellable } from './cancellable.mjs';

export function open({ job, threads }) {
  const pool = createPiscina(threads, { filename: job.href, name: 'run' });
  return cancellable(input => {
    const controller = new AbortController();
    return { result: pool.run(input, { signal: controller.signal }), cancel: () => controller.abort() };
  });
}
