import type { Subscriber } from 'rxjs';

import { isNodePort, refuseEmitter, type PortLike } from '../transport/port/session.js';
import type { Host } from '../lifecycle/host.js';
import { carry } from '../lifecycle/options.js';
import { loadedSources, unloadedWorker } from '../lifecycle/unloaded-worker.js';
import { platform } from '../platform/platform.js';
import { afterWaiting, soon } from '../platform/timers.js';
import { loadFailed, slowStart } from '../task/failures.js';
import { SubscriberObserver, View } from '../task/observers.js';
import type { Actor, UntypedTasks } from '../task/types.js';
import { boolean, callable, duration, is, listOf, validate, type Rule } from '../task/validate.js';
import { isObject } from '../values/kinds.js';
import { Attachment, type AttachmentListener } from './attachment.js';
import { startable } from './cold-actor.js';
import { ofActor } from './failures.js';
import { ATTACH_DEFAULTS, refuseFiniteGrace } from './options.js';
import type { AttachFunction, AttachOptions, ColdActor, Endpoint } from './types.js';

/** The default `startTimeout`. Nothing else would show that the other side is never going to call `expose`. */
const START_MS = 60_000;
/** A browser's port that has been started drops what nobody listens for, so a greeting is repeated until it is answered. */
const GREET_MS = 250;

const RULES = {
  timeout: duration,
  grace: refuseFiniteGrace,
  autoTransfer: boolean,
  errors: listOf(callable),
  carry,
  startTimeout: duration,
} satisfies Record<keyof AttachOptions, Rule>;

/** A SharedWorker's first `connect` event is lost if it fires before `rxthreads/worker` has been evaluated. */
const silentSharedWorker = (ms: number): Error =>
  new Error(
    `The SharedWorker did not answer within the startTimeout of ${ms} ms. It must call expose(), and import rxthreads/worker before any module that has a top-level await`,
  );

function portOf(endpoint: unknown): PortLike {
  const port = isObject(endpoint) && 'port' in endpoint ? endpoint.port : endpoint;
  is(
    'a MessagePort, a SharedWorker or a function that returns one',
    () => isObject(port) && 'postMessage' in port && 'start' in port,
  )(endpoint, 'endpoint');
  refuseEmitter(port as object);
  return port as PortLike;
}

/**
 * Gives a subscriber the actor of an attachment once the actor is ready.
 * The end of the subscription ends the attachment, and the other way round.
 * @param silence gives the cause of the failure, if `startTimeout` passes with no answer
 */
export function attachSubscriber(
  subscriber: Subscriber<Actor>,
  startTimeout: number,
  open: (listener: AttachmentListener) => Attachment,
  silence = (): unknown => slowStart(startTimeout, false),
): Attachment {
  const observer = new SubscriberObserver(subscriber, View.Values);
  const keepAlive = platform.keepAlive();
  const clear = afterWaiting(startTimeout, () => attachment.lose(ofActor(loadFailed('actor', silence()))));
  let waiting = true;
  const stopWaiting = (): void => {
    waiting = false;
    keepAlive(false);
    clear();
  };
  const attachment = open({
    ready() {
      if (!waiting) return;
      stopWaiting();
      observer.progress(attachment.actor);
    },
    lost: error => observer.error(error),
    closed: () => observer.result(undefined, true),
  });
  keepAlive(true);
  attachment.signal.addEventListener('abort', stopWaiting);
  subscriber.add(() => attachment.leave('unsubscribed'));
  return attachment;
}

/** `attach`, for a host. */
export const attachWith =
  (trace?: Host['trace']): AttachFunction =>
  <T>(endpoint: Endpoint | (() => Endpoint), options?: AttachOptions): ColdActor<T> => {
    const { startTimeout = START_MS, ...set } = validate(options, RULES);
    if (typeof endpoint !== 'function') portOf(endpoint);
    return startable<UntypedTasks>(subscriber => {
      let given: Endpoint;
      try {
        given = typeof endpoint === 'function' ? endpoint() : endpoint;
        portOf(given);
      } catch (error) {
        return soon(() => subscriber.error(ofActor(loadFailed('actor', error))));
      }
      const port = portOf(given);
      const isSharedWorker = given !== port;
      const open = (listener: AttachmentListener): Attachment => {
        const ready = (): void => {
          loadedSources.add(endpoint);
          listener.ready!();
        };
        return new Attachment(port, { ...ATTACH_DEFAULTS, ...set }, { ...listener, ready }, { trace });
      };
      const silence = isSharedWorker ? () => silentSharedWorker(startTimeout) : undefined;
      const attachment = attachSubscriber(subscriber, startTimeout, open, silence);
      const { signal, link } = attachment;
      const failAsMissing = (): void =>
        attachment.lose(ofActor(loadFailed('actor', unloadedWorker(endpoint, 'SharedWorker'))));
      if (isSharedWorker)
        (given as unknown as EventTarget).addEventListener?.('error', failAsMissing, { signal });
      const ownsPort = given !== endpoint;
      if (ownsPort) signal.addEventListener('abort', () => port.close());
      const greet = (life?: string): void => {
        if (attachment.names || link.ended) return;
        link.post(attachment.greeting(life));
        platform.timer(() => greet(life), GREET_MS, true);
      };
      if (isNodePort(port)) link.post(attachment.greeting());
      else void attachment.showPresence().then(greet);
    }) as unknown as ColdActor<T>;
  };
