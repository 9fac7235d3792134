/** Starts a task that takes an `AbortSignal`, and returns the function that aborts it. */
export function abortable(start) {
  const controller = new AbortController();
  start(controller.signal).catch(error => {
    if (!controller.signal.aborted) throw error;
  });
  return () => controller.abort();
}
