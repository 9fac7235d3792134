import type { Subscriber } from 'rxjs';
import { attachSubscriber } from '../../actor/attach.js';
import { Attachment, type AttachmentListener } from '../../actor/attachment.js';
import { coldActor, startable } from '../../actor/cold-actor.js';
import { actorLost, ofActor } from '../../actor/failures.js';
import { actorSettings, refuseFiniteGrace, type ActorSettings } from '../../actor/options.js';
import type { ActorOptions, ColdActor, SpawnShared } from '../../actor/types.js';
import { webLocks } from '../../platform/web-locks.js';
import { watchPage, whenPageHidden, whenPageShown } from '../../transport/port/page-cache.js';
import { holdLock, uniqueName } from '../../transport/port/presence.js';
import { BETWEEN_TABS } from '../../transport/port/session.js';
import type { Host } from '../../lifecycle/host.js';
import type { SetupOptions } from '../../lifecycle/options.js';
import { isTaskObject } from '../../lifecycle/source.js';
import { copyArguments } from '../../live/copy-arguments.js';
import { platform } from '../../platform/platform.js';
import { loadFailed } from '../../task/failures.js';
import type { Actor, UntypedTasks } from '../../task/types.js';
import { string } from '../../task/validate.js';
import { SERVING, tabChannel } from '../common/tabs.js';
import { watchFreezing, whenAwake, whenFrozen } from './freezing.js';
import { hostFor } from './hosts.js';
import { spawn } from './spawn.js';

const LOCKS_DENIED =
  'spawnShared needs Web Locks, which this page was denied, as in a sandboxed frame or where site data is blocked. Use spawn there';

/** Asks whichever worker is the actor now, or next becomes it, for a session. */
function knock(
  name: string,
  settings: ActorSettings,
  subscriber: Subscriber<Actor>,
  onReady: () => void,
): Attachment {
  const session = uniqueName();
  const [door, channel] = [tabChannel(name), tabChannel(name, session)];
  const { startTimeout } = settings;
  const silence = (): Error =>
    new Error(
      `The tab that hosts "${name}" did not answer within the startTimeout of ${startTimeout} ms. It may be busy or paused`,
    );
  const open = (listener: AttachmentListener): Attachment => {
    const ready = (): void => {
      door.onmessage = null;
      onReady();
      listener.ready!();
    };
    return new Attachment(channel, settings, { ...listener, ready }, { session });
  };
  const attachment = attachSubscriber(subscriber, startTimeout, open, silence);
  attachment.signal.addEventListener('abort', () => [door, channel].forEach(each => each.close()));
  void attachment.showPresence().then(life => {
    if (attachment.signal.aborted) return;
    const ask = (): void => door.postMessage([session, attachment.greeting(life)]);
    door.onmessage = ({ data }) => data === SERVING && ask();
    ask();
  });
  return attachment;
}

const copyHook = (hook: SetupOptions | undefined): SetupOptions | undefined =>
  hook && { ...hook, args: copyArguments(hook.args ?? []) };

/** An actor's arguments are read when it is subscribed, and a tab may become its host much later. */
const withArgumentsCopied = (settings: ActorSettings): ActorSettings =>
  Object.assign(Object.create(null) as ActorSettings, settings, {
    args: settings.args && copyArguments(settings.args),
    setup: copyHook(settings.setup),
    teardown: copyHook(settings.teardown),
  });

/** A tab both knocks and queues for the right to be the host, and takes whichever comes first. */
export const spawnShared: SpawnShared = <T>(
  name: string,
  source?: unknown,
  options?: ActorOptions,
): ColdActor<T> => {
  string(name, 'name');
  if (isTaskObject(source)) return spawn(source, options as never) as unknown as ColdActor<T>;
  refuseFiniteGrace(options?.grace);
  const settings = Object.assign(actorSettings(source, options), { sharedAs: name });
  const host = hostFor(source, settings);
  if (!webLocks())
    throw new TypeError('spawnShared needs a secure context: serve the page by https, or from localhost.');
  watchPage();
  watchFreezing();
  // The host's values are copied too, so that a program does not depend on which tab that is.
  const copying: Host = {
    ...host,
    copies: true,
    start(onExit, onDying) {
      const worker = host.start(onExit, onDying);
      Object.assign(worker.link, BETWEEN_TABS);
      return worker;
    },
  };
  const join = (subscriber: Subscriber<Actor>, asSubscribed: ActorSettings): void => {
    const hosting = new AbortController();
    const attachment = knock(name, settings, subscriber, () => hosting.abort());
    subscriber.add(() => hosting.abort());
    // A frozen tab would keep the host's lock, or be granted it, and serve nobody.
    whenFrozen(hosting.signal, () => subscriber.error(actorLost()));
    const context = platform.captureContext();
    const becomeHost = (): void => {
      coldActor<UntypedTasks>(copying, asSubscribed).subscribe(subscriber);
    };
    void holdLock(`rxthreads:host:${name}`, hosting.signal).then(held => {
      if (hosting.signal.aborted) return;
      if (!held) return attachment.lose(ofActor(loadFailed('actor', new Error(LOCKS_DENIED))));
      if (!attachment.leave('unsubscribed')) return;
      whenPageHidden(hosting.signal, () => subscriber.error(actorLost()));
      if (context) context.runInAsyncScope(becomeHost, undefined, undefined);
      else becomeHost();
    });
  };
  return startable<UntypedTasks>(subscriber => {
    const waiting = new AbortController();
    subscriber.add(() => waiting.abort());
    const asSubscribed = withArgumentsCopied(settings);
    const joinWhenAwake = (): void => whenAwake(() => join(subscriber, asSubscribed), waiting.signal);
    whenPageShown(joinWhenAwake, waiting.signal);
  }) as unknown as ColdActor<T>;
};
