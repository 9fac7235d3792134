import { Observable, type Observer, type Subscriber, type Subscription, type TeardownLogic } from 'rxjs';
import { shield } from '../platform/shield.js';
import { whenAborted } from './abort.js';
import type { Startable } from './executor.js';
import { offerToEveryRxJs } from './interop.js';
import { TaskIterator } from './iterator.js';
import { feeding } from './observers.js';
import { TASK_RULES } from './options.js';
import type { IterableObservable } from './types.js';
import { validate } from './validate.js';

type Listener<Value> = Partial<Observer<Value>> | ((value: Value) => void) | null;

/** The source, unsubscribed when the signal fires. A signal that has fired already starts nothing. */
const untilAborted = <Value>(source: Observable<Value>, signal: AbortSignal): Observable<Value> =>
  new Observable(subscriber => {
    if (signal.aborted) return subscriber.unsubscribe();
    // First, as the source may emit inside `subscribe`, and the observer may then abort.
    subscriber.add(whenAborted(signal, () => shield(() => subscriber.unsubscribe())));
    source.subscribe(subscriber);
  });

/** How a loop reads a source that can't be held back. Its values wait until the loop takes them. */
const unpaced = (source: Observable<unknown>): Startable => ({
  start(observer) {
    const subscription = source.subscribe(feeding(observer));
    return { unsubscribe: () => subscription.unsubscribe(), hold() {} };
  },
});

/** The class of the Observables that the library gives out. `pipe` makes plain ones from them. */
export class GivenObservable<Value> extends Observable<Value> implements IterableObservable<Value> {
  /** @param startable is set if a reader can set the pace. It is a function, which gets through a `Proxy` as it is. */
  constructor(
    subscribe: (this: Observable<Value>, subscriber: Subscriber<Value>) => TeardownLogic,
    readonly startable?: () => Startable,
  ) {
    super(subscribe);
    offerToEveryRxJs(GivenObservable.prototype);
  }

  override subscribe(
    observer?: Listener<Value>,
    errorOrOptions?: ((error: unknown) => void) | { signal?: AbortSignal } | null,
    complete?: (() => void) | null,
  ): Subscription {
    const hasOptions = typeof errorOrOptions === 'object' && errorOrOptions !== null;
    // RxJS takes an observer here too, though its types say so only for one argument.
    if (!hasOptions) return super.subscribe(observer as (value: Value) => void, errorOrOptions, complete);
    const { signal } = validate(errorOrOptions, { signal: TASK_RULES.signal });
    return (signal ? untilAborted(this, signal) : this).subscribe(observer ?? undefined);
  }

  [Symbol.asyncIterator](): AsyncIterator<Value> {
    return new TaskIterator(this.startable?.() ?? unpaced(this));
  }
}

/** The same values, from an Observable that a loop can read and a signal can unsubscribe. */
export const given = <Value>(source: Observable<Value>): IterableObservable<Value> =>
  new GivenObservable<Value>(subscriber => {
    // The subscriber takes the teardown itself.
    source.subscribe(subscriber);
  });
