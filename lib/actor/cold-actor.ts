import type { Subscriber } from 'rxjs';
import type { Host } from '../lifecycle/host.js';
import { soon } from '../platform/timers.js';
import { loadFailed } from '../task/failures.js';
import { GivenObservable } from '../task/given-observable.js';
import { SubscriberObserver, View } from '../task/observers.js';
import type { Actor } from '../task/types.js';
import { actorOf } from './actor.js';
import { ActorThread } from './actor-thread.js';
import { ofActor, printIdleDeath } from './failures.js';
import type { ActorSettings } from './options.js';
import { noteTeardown } from './starts.js';
import type { ColdActor } from './types.js';

function startActor(host: Host, settings: ActorSettings, subscriber: Subscriber<unknown>): void {
  const name = settings.class ?? 'actor';
  const observer = new SubscriberObserver(subscriber, View.Values);
  try {
    host.takeEnvironment?.();
    const thread = new ActorThread(host, settings, name, {
      ready: handle => observer.progress(actorOf(handle, host.trace)),
      error: error => observer.error(error),
      complete: () => observer.result(undefined, true),
    });
    if (settings.teardown) noteTeardown();
    subscriber.add(() => thread.abandon('unsubscribed'));
  } catch (error) {
    soon(() => observer.error(ofActor(loadFailed(name, error))));
  }
}

export const coldActor = <T>(host: Host, settings: ActorSettings): ColdActor<T> =>
  startable(subscriber => startActor(host, settings, subscriber));

export function startable<T>(subscribe: (subscriber: Subscriber<Actor<T>>) => void): ColdActor<T> {
  const actor$ = new GivenObservable<Actor<T>>(subscriber => {
    if (!subscriber.closed) subscribe(subscriber);
  });
  // A later failure goes to the calls that it affects, and to all later calls.
  const start = (): Promise<Actor<T>> =>
    new Promise((resolve, reject) => {
      actor$.subscribe({
        next: resolve,
        error(error: Error) {
          printIdleDeath(error);
          reject(error);
        },
      });
    });
  return Object.assign(actor$, { start });
}
