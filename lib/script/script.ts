import { Observable, Subscription } from 'rxjs';
import { platform } from '../platform/platform.js';
import { shield } from '../platform/shield.js';
import { deadline, soon } from '../platform/timers.js';
import { whenAborted } from '../task/abort.js';
import { aborted, died, loadFailed, notSent, timedOut, withStarted, type Exit } from '../task/failures.js';
import { GivenObservable } from '../task/given-observable.js';
import { SubscriberObserver, View } from '../task/observers.js';
import { TASK_RULES } from '../task/options.js';
import type { IterableObservable } from '../task/types.js';
import { having } from '../task/validate.js';
import { asObservable } from '../values/kinds.js';
import { DetachedError } from '../values/moves.js';
import { sendCloneable, Unreadable } from '../values/parcel.js';
import type { ScriptOptions } from './types.js';

/** The options that every host takes. */
export const SCRIPT_RULES = {
  name: TASK_RULES.name,
  timeout: TASK_RULES.timeout,
  signal: TASK_RULES.signal,
  input: having('an Observable', 'subscribe'),
};

export interface ScriptEvents {
  online: () => void;
  /** A message that can't be read is an `Unreadable`. */
  message: (value: unknown) => void;
  exit: (exit: Exit) => void;
}

export interface ScriptHandle {
  post(value: unknown, transfer?: object[]): void;
  terminate(): void;
}

/** An Observable of a script's messages, on any host that can `launch` one. */
export function observeScript<Message>(
  name: string,
  { timeout, signal, input, unref }: ScriptOptions,
  launch: (events: ScriptEvents) => ScriptHandle | Promise<ScriptHandle>,
): IterableObservable<Message> {
  return new GivenObservable<Message>(subscriber => {
    const observer = new SubscriberObserver(subscriber, View.Values);
    const running = new Subscription();
    const fail = (error: unknown): void => {
      shield(() => running.unsubscribe());
      soon(() => observer.error(error));
    };

    const start = (): ScriptHandle | Promise<ScriptHandle> =>
      launch({
        online() {
          if (!timeout || timeout === Infinity) return;
          running.add(deadline(platform.now() + timeout, () => fail(timedOut(name, timeout)), unref));
        },
        message(value) {
          if (value instanceof Unreadable) fail(notSent(name, 'progress', value.error));
          else if (!running.closed) observer.progress(value);
        },
        exit(exit) {
          if (exit.kind !== 'exited' || exit.code !== 0) fail(died(name, exit));
          else if (!running.closed) observer.result(undefined, true);
        },
      });

    const feed = (script: ScriptHandle, value: unknown): void => {
      try {
        sendCloneable(value, (cloneable, moves) => script.post(cloneable, moves));
      } catch (error) {
        fail(notSent(name, 'arguments', error));
      }
    };

    const adopt = (script: ScriptHandle): void => {
      running.add(() => script.terminate());
      if (running.closed || !input) return;
      // The platform's Observable gives no subscription, so it is unsubscribed through the subscriber.
      const input$ = new Observable(reader => (asObservable(input) ?? input).subscribe(reader));
      running.add(input$.subscribe({ next: value => feed(script, value), error: fail }));
    };

    try {
      if (signal?.aborted) return fail(withStarted(aborted(name, signal.reason), false));
      const script = start();
      if (signal) running.add(whenAborted(signal, () => fail(aborted(name, signal.reason))));
      if (script instanceof Promise)
        script.then(adopt).catch((error: unknown) => fail(loadFailed(name, error)));
      else adopt(script);
    } catch (error) {
      const unsendable =
        error instanceof DetachedError || (error as Error | undefined)?.name === 'DataCloneError';
      fail(unsendable ? withStarted(notSent(name, 'arguments', error), false) : loadFailed(name, error));
    }
    return running;
  });
}
