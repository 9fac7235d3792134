import { platform } from '../../platform/platform.js';
import { state } from '../../values/marks.js';
import { openParcel } from '../../values/parcel.js';
import { revive } from '../../values/thrown.js';
import type { LiveEnd } from './live-end.js';

/** An `Actor`, as its task sees it. Its connection ends with the task, or when its sender says that the actor has gone. */
export function openActorEnd(port: object): LiveEnd {
  if (!state.openActor) platform.load('actors');
  if (!state.openActor)
    throw new Error("this worker can't receive an Actor. Add import 'rxthreads/actors' to it");
  const { actor, end } = state.openActor(port);
  return {
    argument: actor,
    isAwaited: false,
    hear({ event, parcel }) {
      end({ cause: event === 'error' ? revive(openParcel(parcel)) : undefined });
    },
    interrupt: () => end(),
  };
}
