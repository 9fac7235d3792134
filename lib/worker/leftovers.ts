/** Keeps track of what a worker's tasks have started and may leave behind: children, and addons' work. Only Node has it. */
export interface Leftovers {
  /** A task, a hook or the module's loading has begun. */
  opened(): void;
  closed(): void;
  /** Fires a task's signal. */
  abort(controller: AbortController): void;
  /** Whether a child process is running that was started since the worker was last idle. */
  readonly hasNewChildren: boolean;
  /** Says whether any new child still runs, once the children that were signalled have had time to exit. */
  findStrays(done: (found: boolean) => void): void;
  /** Set once the thread has begun to stop itself. Its tasks were cut off, so how they then end means nothing. */
  readonly halted: boolean;
  onHalt?: () => void;
}
