// The `Actor` that a user holds, however it is connected: its calls, its references, and its way into another task.
import { RELEASE } from '../connection/messages.js';
import type { PortLike } from '../connection/session.js';
import type { Host } from '../host/host.js';
import { checkTask } from '../host/targets.js';
import { CONNECT, type ArgumentSlot, type LiveSource } from '../live/source.js';
import { platform, within } from '../platform/platform.js';
import { soon } from '../scheduling/timers.js';
import { taskSource } from '../task/task-source.js';
import { ColdTask } from '../task/task.js';
import type { Actor, ActorCloseOptions } from '../task/types.js';
import { validate } from '../task/validate.js';
import { transfer } from '../values/marks.js';
import { toParcel, type Parcel } from '../values/parcel.js';
import { flattenAny } from '../values/thrown.js';
import { Calls } from './calls.js';
import { CLOSE_RULES } from './options.js';

let lastPortId = 0;

/** Runs a callback in the context in which a task was subscribed. */
export type InTask = (callback: () => void) => void;

/**
 * Has the actor serve a port.
 * @param inTask given if the port is one task's. That has no `carry.capture` to call, so it is called here, once.
 * @returns what ends that
 */
export function connectPort(
  { owner: { connection, settings }, reference, refusing, onEnd }: Calls,
  port: PortLike,
  onGone: () => void,
  inTask: InTask | undefined,
): () => void {
  const id = ++lastPortId;
  if (connection.link.copies)
    throw new TypeError(
      "an Actor in a process or another tab can't be passed on. Pass a callback that calls it",
    );
  const { carry } = settings;
  let carried: Parcel | undefined;
  if (carry) inTask?.(() => (carried = toParcel([carry.task, carry.capture()])));
  if (refusing) onGone();
  else connection.command({ type: 'connect', id, port, ref: reference?.id, carried }, [port]);
  onEnd.add(onGone);
  return () => {
    onEnd.delete(onGone);
    connection.command({ type: 'disconnect', id });
  };
}

/** What becomes of the port of an actor that is an argument. */
export interface PortListener {
  /** The actor has gone. @param cause why it could not be started */
  gone(cause?: unknown): void;
  /** It has gone, and another will take its place. */
  replaced(): void;
  refused(error: unknown): void;
}

/** An actor as a live argument: the task gets one end of a channel, and the actor's thread the other. */
export const connector =
  (connect: (port: PortLike, listener: PortListener, inTask: InTask | undefined) => () => void) =>
  ({ index, firsts, sender, scope, copies }: ArgumentSlot): LiveSource => {
    if (copies) throw new TypeError("an Actor can't be passed to a process. Pass a callback that calls it");
    const context = platform.captureContext();
    const inTask: InTask | undefined = scope.lasting ? undefined : callback => within(context, callback);
    let waiting = true;
    const openChannel = (number: number): (() => void) => {
      const { port1, port2 } = new MessageChannel();
      firsts[index] = [transfer(port2, [port2]), number];
      const gone = (cause?: unknown): void =>
        cause
          ? sender.send(index, 'error', flattenAny(cause), number)
          : sender.send(index, 'complete', undefined, number);
      // A task that is still queued gets the next actor. One that was on its way has the old port, as its number shows.
      const renew = (): void => {
        if (!waiting) return;
        closeChannel();
        closeChannel = openChannel(number + 1);
      };
      const listener: PortListener = {
        gone,
        replaced: () => (gone(), soon(renew)),
        refused: error => sender.refuseArgument(error),
      };
      const disconnect = connect(port1, listener, inTask);
      return () => {
        disconnect();
        // Each does nothing to a port that has left.
        port1.close();
        port2.close();
      };
    };
    let closeChannel = openChannel(0);
    return {
      open: () => void (waiting = false),
      close() {
        waiting = false;
        closeChannel();
      },
    };
  };

const callsOfActors = /* @__PURE__ */ new WeakMap<object, Calls>();

/** By its `run`, which a copy of the handle keeps, and a `Proxy` around it leaves alone. */
export const callsOf = ({ run }: Actor): Calls | undefined => callsOfActors.get(run);

export function actorHandle<T>(
  calls: Calls,
  close: (options: ActorCloseOptions) => Promise<void>,
  trace?: Host['trace'],
): Actor<T> {
  if (!calls.reference)
    calls.owner.connection.openRef = ([id, names], call) => {
      const reference = openReference(calls, id, names, trace);
      // Nobody will be given it, and its object may hold a lock or a transaction.
      if (!call?.observer) reference.close().catch(() => {});
      return reference;
    };
  const actor = taskSource<Actor<T>>(trace?.(calls) ?? calls, checkTask, (options?: ActorCloseOptions) =>
    close(validate(options, CLOSE_RULES)),
  );
  callsOfActors.set(actor.run, calls);
  return Object.defineProperty(actor, CONNECT, {
    value: connector((port, listener, inTask) => connectPort(calls, port, () => listener.gone(), inTask)),
  });
}

/**
 * If the actor has gone, it has released the object itself.
 * @param forced whether to do it without waiting for cancelled calls to clean up
 */
function release(of: Calls, id: number, forced?: boolean): Promise<void> {
  if (of.refusal) return Promise.resolve();
  return new ColdTask(new Calls(of.owner, { id, of }), RELEASE, [forced], { timeout: 0, grace: Infinity })
    .result()
    .then(
      () => {},
      (error: unknown) => (of.refusal ? undefined : Promise.reject(error)),
    );
}

/** A handle, its tasks and their calls all hold its `Calls`. */
const unreachable = /* @__PURE__ */ new FinalizationRegistry<() => Promise<void>>(
  callback => void callback().catch(() => {}),
);

function openReference(of: Calls, id: number, names: string[], trace: Host['trace']): Actor {
  const calls = new Calls({ ...of.owner, names: () => names }, { id, of });
  const releaseIt = release.bind(undefined, of, id);
  let closed: Promise<void> | undefined;
  let forced = false;
  unreachable.register(calls, releaseIt, calls);
  const close = (options: ActorCloseOptions): Promise<void> => {
    unreachable.unregister(calls);
    const drained = calls.drain(options, () => ((forced = true), calls.end(calls.refusal!)));
    return (closed ??= drained.then(() => releaseIt(forced)));
  };
  return actorHandle(calls, close, trace);
}
