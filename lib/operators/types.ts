import type { Observable, ObservedValueOf } from 'rxjs';

/**
 * The options of `parallelMap` and `parallelFrom`.
 *
 * @example
 * parallelFrom(files, file => pool.tasks.hash(file), { concurrency: 8, ordered: false });
 */
export interface ParallelOptions {
  /** Most inputs in work at once. Default: enough to keep the task's pool full, or the CPU count. */
  concurrency?: number | undefined;
  /** Whether results leave in the order of their inputs. Default true. */
  ordered?: boolean | undefined;
}

/**
 * The options of `latestMap`.
 *
 * @example
 * latestMap(text => pool.tasks.render(text), { patience: 2000 });
 */
export interface LatestOptions {
  /** Most milliseconds that values wait before the inner source that is running is unsubscribed. Default: no limit. */
  patience?: number | undefined;
}

/** A task's result, or the last value of any other Observable. */
export type ResultOf<Inner> = Inner extends { result$: Observable<infer Result> }
  ? Result
  : ObservedValueOf<Inner>;
