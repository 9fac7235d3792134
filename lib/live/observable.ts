import { Observable, type Subscriber } from 'rxjs';
import { asObservable } from '../values/kinds.js';
import { flattenAny } from '../values/thrown.js';
import type { LiveSource, ArgumentSlot } from './source.js';

/** An Observable is subscribed with its job, so that a hot one loses nothing while the job waits. */
export function connectObservable(source: object, { index, sender, scope }: ArgumentSlot): LiveSource {
  // Unlike what `subscribe` returns, it is at hand to stop a source that emits synchronously.
  let subscriber: Subscriber<unknown> | undefined;
  const values$ = new Observable(given => {
    const source$ = asObservable(source)!;
    subscriber = given;
    return source$.subscribe(given);
  });
  const observer = {
    next: (value: unknown) => {
      sender.next(index, value);
    },
    error: (error: unknown) => sender.send(index, 'error', flattenAny(error)),
    complete: () => sender.send(index, 'complete'),
  };
  return {
    subscribe: () => {
      scope.input('input', () => values$.subscribe(observer), observer);
    },
    close: () => subscriber?.unsubscribe(),
  };
}
