export const load = () => import('rxthreads');

/** Serves for a pool, an actor and a remote client alike. */
export const adapt = host => ({
  task(name) {
    const task = host.tasks[name];
    return input => task(input).result();
  },
  cancellable: name => host.tasks[name],
  count: (last, onProgress) =>
    host.tasks.countAsProgress(last).forEach(value => {
      // The stream ends with the task's result, which is undefined.
      if (value !== undefined) onProgress(value);
    }),
  close: () => host.close(),
});

export async function open({ module, threads, ...options }) {
  const { createPool } = await load();
  return adapt(createPool(module, { maxThreads: threads, ...options }));
}
