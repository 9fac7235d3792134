import {
  BehaviorSubject,
  concatMap,
  defer,
  delay,
  filter,
  from,
  NEVER,
  takeUntil,
  type ObservableInput,
  type ObservedValueOf,
  type OperatorFunction,
} from 'rxjs';
import { MAX_DELAY } from '../platform/platform.js';
import { callable, duration, validate } from '../task/validate.js';
import type { LatestOptions } from './types.js';

/**
 * Maps values to inner sources, one at a time. Of the values that arrive while one runs only the newest is kept, and
 * it starts when that one ends. So unlike `switchMap` it shows results during fast typing, and keeps the thread warm.
 *
 * @example
 * text$.pipe(latestMap(text => pool.tasks.render(text), { patience: 2000 })).subscribe(show);
 */
export function latestMap<Input, Inner extends ObservableInput<unknown>>(
  project: (value: Input, index: number) => Inner,
  options?: LatestOptions,
): OperatorFunction<Input, ObservedValueOf<Inner>> {
  callable(project, 'project');
  const { patience = Infinity } = validate(options, { patience: duration });
  return source =>
    defer(() => {
      const isWaiting$ = new BehaviorSubject(false);
      const waiting$ = isWaiting$.pipe(filter(Boolean));
      const overdue$ =
        patience > MAX_DELAY ? NEVER : patience > 0 ? waiting$.pipe(delay(patience)) : waiting$;
      let newest: Input;
      let started = 0;
      return source.pipe(
        // Only the first to wait takes a place in `concatMap`'s queue, and the newest is read when that place comes up.
        filter(value => {
          newest = value;
          if (isWaiting$.value) return false;
          isWaiting$.next(true);
          return true;
        }),
        concatMap(() => {
          isWaiting$.next(false);
          const index = started;
          started++;
          return from(project(newest, index)).pipe(takeUntil(overdue$));
        }),
      );
    });
}
