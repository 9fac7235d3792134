/**
 * Opens a library on one file of `workers/jobs/`. Gives a function from an input to an Observable of its result,
 * which cancels in the library's own way when it is unsubscribed. `maxWait` is for those that can skip a task.
 */
export async function openJob({ lib, threads }, name, { maxWait } = {}) {
  const { open } = await import(`./${lib}.mjs`);
  return open({ job: new URL(`../../workers/jobs/${name}.mjs`, import.meta.url), threads, maxWait });
}
