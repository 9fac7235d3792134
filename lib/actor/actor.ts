// The `Actor` that a user holds, whatever handle is behind it, and its way into another task.
import type { Host } from '../lifecycle/host.js';
import { checkTask } from '../lifecycle/targets.js';
import { CONNECT, type ArgumentSlot, type LiveSource } from '../live/source.js';
import { platform, within } from '../platform/platform.js';
import { taskSource } from '../task/task-source.js';
import type { Actor, ActorCloseOptions } from '../task/types.js';
import { validate } from '../task/validate.js';
import { transfer } from '../values/marks.js';
import { flattenAny } from '../values/thrown.js';
import type { Handle, InTask } from './handle.js';
import { CLOSE_RULES } from './options.js';

function refuseProcess(copies: boolean | undefined): void {
  if (copies) throw new TypeError("an Actor can't be passed to a process. Pass a callback that calls it");
}

/** An actor as a live argument: the task gets one end of a channel, and the actor's thread the other end. */
function asArgument(handle: Handle, { index, firsts, sender, scope, copies }: ArgumentSlot): LiveSource {
  refuseProcess(copies);
  const context = platform.captureContext();
  const inTask: InTask | undefined = scope.lasting ? undefined : callback => within(context, callback);
  const pass = handle.pass(inTask);
  let closeChannel: (() => void) | undefined;
  return {
    // The channel is made only now, so that a task which waits gets the actor that there is when its turn comes.
    sending(toProcess) {
      refuseProcess(toProcess);
      closeChannel?.();
      const { port1, port2 } = new MessageChannel();
      firsts[index] = transfer(port2, [port2]);
      const disconnect = pass.connect(port1, {
        gone: cause =>
          cause ? sender.send(index, 'error', flattenAny(cause)) : sender.send(index, 'complete'),
        refused: error => sender.refuseArgument(error),
      });
      closeChannel = () => {
        disconnect();
        // Closing a port that has been transferred does nothing.
        port1.close();
        port2.close();
      };
    },
    close() {
      closeChannel?.();
      pass.end?.();
    },
  };
}

const handles = /* @__PURE__ */ new WeakMap<object, Handle>();

/** Finds the handle by the actor's `run`, which is the same in a copy of the actor and through a `Proxy`. */
export const handleOf = (actor: Actor): Handle | undefined => handles.get((Object(actor) as Actor).run);

export function actorOf(handle: Handle, trace?: Host['trace']): Actor {
  const close = (options?: ActorCloseOptions): Promise<void> => handle.close(validate(options, CLOSE_RULES));
  const actor = taskSource<Actor>(trace?.(handle) ?? handle, checkTask, close);
  handles.set(actor.run, handle);
  return Object.defineProperty(actor, CONNECT, { value: (slot: ArgumentSlot) => asArgument(handle, slot) });
}
