/**
 * What `this` is inside a `function` task, and what `taskContext()` gives.
 *
 * @example
 * export function train(this: TaskContext<number>, epochs: number) {
 *   for (let epoch = 0; epoch < epochs && !this.cancelled; epoch++) this.progress(epoch);
 * }
 */
export interface TaskContext<Progress = never, State = unknown> {
  /** Emits a value, waiting first if the subscriber is far behind. Ignored once the task has ended. */
  readonly progress: (value: Progress) => void;
  /** True from the moment of cancellation. It is cheap enough to read in a busy loop. */
  readonly cancelled: boolean;
  /** For `fetch`, timers and streams. It fires from the thread's event loop, so it needs `grace`. */
  readonly signal: AbortSignal;
  /** What this thread's `setup` returned. */
  readonly state: State;
  /** The lowest number from 0 that no other live thread of the pool had when this one started. */
  readonly threadIndex: number;
}
