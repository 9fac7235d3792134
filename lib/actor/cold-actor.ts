import { Observable, type Subscriber } from 'rxjs';
import type { Host } from '../host/host.js';
import { checkTask } from '../host/targets.js';
import { soon } from '../scheduling/timers.js';
import { loadFailed } from '../task/failures.js';
import { SubscriberObserver, View } from '../task/observers.js';
import { taskSource } from '../task/task-source.js';
import { validate } from '../task/validate.js';
import { ActorThread } from './actor-thread.js';
import { ofActor } from './failures.js';
import { CLOSE_RULES, type ActorSettings } from './options.js';
import type { Actor, ActorCloseOptions, ColdActor } from './types.js';

function startActor(host: Host, settings: ActorSettings, subscriber: Subscriber<unknown>): void {
  const name = settings.class ?? 'actor';
  const observer = new SubscriberObserver(subscriber, View.Values);
  try {
    const close = (options?: ActorCloseOptions): Promise<void> =>
      thread.close(validate(options, CLOSE_RULES));
    const thread: ActorThread = new ActorThread(host, settings, name, {
      ready: calls => observer.progress(taskSource(host.trace?.(calls) ?? calls, checkTask, close)),
      error: error => observer.error(error),
      complete: () => observer.result(undefined, true),
    });
    subscriber.add(() => thread.abandon('unsubscribed'));
  } catch (error) {
    soon(() => observer.error(ofActor(loadFailed(name, error))));
  }
}

export function coldActor<T>(host: Host, settings: ActorSettings): ColdActor<T> {
  const actor$ = new Observable<Actor<T>>(subscriber => {
    if (!subscriber.closed) startActor(host, settings, subscriber);
  });
  // A later failure goes to the calls that it affects, and to those that come after it.
  const start = (): Promise<Actor<T>> => new Promise((next, error) => void actor$.subscribe({ next, error }));
  return Object.assign(actor$, { start });
}
