import type { HookArguments } from '../protocol/commands.js';
import type { LiveMessage, LiveReport } from '../protocol/live.js';
import type { Notice, ReplyKind } from '../protocol/replies.js';
import { reportLater } from '../scheduling/shield.js';
import { openParcel } from '../values/parcel.js';
import { LiveEnds, type LiveJob } from './live/live-ends.js';

/** The worker's half of the live arguments of `setup` and of a constructor, which never end and are never cancelled. */
export class HookEnds {
  readonly #all = new Map<number, LiveEnds>();

  constructor(private readonly notify: (notice: Notice) => void) {}

  /** Gives the arguments with the live ones in their places. */
  open(args: unknown[], live: HookArguments['live']): unknown[] {
    if (!live?.firsts) return args;
    const id = live.id!;
    const filled = [...args];
    const firsts = openParcel(live.firsts) as unknown[];
    const job: LiveJob = {
      ended: false,
      isCancelled: () => false,
      signal: () => new AbortController().signal,
      // There is no task to fail, and its caller may not await it.
      fault: (_kind, error) => reportLater(error),
    };
    const send = (_kind: ReplyKind, report: unknown): void =>
      this.notify({ type: 'hook', id, report: report as LiveReport });
    this.#all.set(id, new LiveEnds(job, { send }, { args: filled, live: { places: live.places, firsts } }));
    return filled;
  }

  hear(id: number, message: LiveMessage): void {
    this.#all.get(id)?.hear(message);
  }
}
