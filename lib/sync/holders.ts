// On whose behalf this thread takes a permit.
import type { TaskWatcher, WatchedTask } from '../values/marks.js';
import { threadTasks } from '../worker/task-watchers.js';
import { thisThread } from './thread.js';

/** What a holder's permits of one semaphore are recorded in. */
export interface Holding {
  settle(holder: Holder, spent: boolean): void;
}

/** A task, or whatever else holds permits on this thread. */
export class Holder {
  /** One for each semaphore of which it has permits now. */
  readonly holdings = new Set<Holding>();
  ended = false;

  end(spent: boolean): void {
    this.ended = true;
    for (const holding of this.holdings) holding.settle(this, spent);
  }
}

/** Holds what `setup` and background work took, and what cancelled tasks left. It ends only with the thread. */
export const THREAD = new Holder();

/** Holds what `withPermit` took. Such a permit is only borrowed, so it is never spent. */
export const BORROWER = new Holder();

const holders = new Map<WatchedTask, Holder>();

/**
 * Stands for all open tasks, where it is not known which one is running. In a pool there is only one. In a browser's
 * actor, a call is known only until its first `await`.
 */
let openTasks: Holder | undefined;

const watcher: TaskWatcher = {
  run: (task, step) => thisThread.runningTask.run(task, step),

  ended(task) {
    const cutOff = task.isCancelled();
    holders.get(task)?.end(!cutOff);
    holders.delete(task);
    if (cutOff || threadTasks.open === 0) {
      openTasks?.end(!cutOff);
      openTasks = undefined;
    }
  },
};

/** Call when this thread meets a semaphore. Until then its tasks pay nothing for being watched. */
export function watchTasks(): void {
  if (!threadTasks.watchers.includes(watcher)) threadTasks.watchers.push(watcher);
}

/** The holder of a permit that is asked for now. */
export function currentHolder(): Holder {
  const task = thisThread.runningTask.getStore();
  if (threadTasks.open === 0 || task?.ended) return THREAD;
  if (!task) {
    openTasks ??= new Holder();
    return openTasks;
  }
  const holder = holders.get(task) ?? new Holder();
  holders.set(task, holder);
  return holder;
}

/** The holder of the permits that any open task may have taken. */
export const unknownHolder = (): Holder | undefined => openTasks;
