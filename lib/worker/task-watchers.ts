// Tells semaphores which task is running and how it ended. A thread that has no semaphore only keeps a count.
import { state, type WatchedTask } from '../values/marks.js';

state.tasks ??= { open: 0, watchers: [] };

/** The tasks of this thread, whichever copy of this package runs or watches them. */
export const threadTasks = state.tasks;

export function noteTaskBegan(): void {
  threadTasks.open++;
}

/** Call before the task's last reply, as its subscriber may terminate the thread on hearing that. */
export function noteTaskEnded(task: WatchedTask): void {
  threadTasks.open--;
  if (threadTasks.watchers.length === 0) return;
  for (const watcher of threadTasks.watchers) watcher.ended(task);
}

/** Runs a step of a task that may overlap with others, so that what the step does is known to be that task's. */
export function runAsTask<T>(task: WatchedTask, step: () => T, from = 0): T {
  const { watchers } = threadTasks;
  if (from === watchers.length) return step();
  return watchers[from].run(task, () => runAsTask(task, step, from + 1));
}
