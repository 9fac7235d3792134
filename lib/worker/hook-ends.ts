import type { HookArguments } from '../transport/protocol/commands.js';
import type { LiveMessage, LiveReport } from '../transport/protocol/live.js';
import type { Notice, ReplyKind } from '../transport/protocol/replies.js';
import { reportLater } from '../platform/shield.js';
import { openParcel } from '../values/parcel.js';
import { LiveEnds, type LiveJob } from './live/live-ends.js';

interface OpenHook {
  job: LiveJob & { ended: boolean };
  ends: LiveEnds;
}

/** The worker's half of the live arguments of `setup` and of a constructor. Only a new `setup` ends these arguments. */
export class HookEnds {
  readonly #openHooks = new Map<number, OpenHook>();
  /** What came for hooks that are yet to be called, such as the abort of a signal while the module loads. */
  readonly #early = new Map<number, LiveMessage[]>();
  /** Ids only rise, so nothing up to this one will be opened again. */
  #lastClosed = -1;

  constructor(private readonly notify: (notice: Notice) => void) {}

  /** Gives the arguments with the live ones in their places. */
  open(args: unknown[], live: HookArguments['live']): unknown[] {
    if (!live?.firsts) return args;
    const id = live.id!;
    const filled = [...args];
    const firsts = openParcel(live.firsts) as unknown[];
    const job: OpenHook['job'] = {
      ended: false,
      isCancelled: () => false,
      signal: () => new AbortController().signal,
      // There is no task to fail, and the hook may not await the call that went wrong.
      fault: (_kind, error) => reportLater(error),
    };
    const send = (_kind: ReplyKind, report: unknown): void =>
      this.notify({ type: 'hook', id, report: report as LiveReport });
    const ends = new LiveEnds(job, { send }, { args: filled, live: { places: live.places, firsts } });
    this.#openHooks.set(id, { job, ends });
    for (const message of this.#early.get(id) ?? []) ends.hear(message);
    this.#early.delete(id);
    return filled;
  }

  hear(id: number, message: LiveMessage): void {
    const hook = this.#openHooks.get(id);
    if (hook) hook.ends.hear(message);
    else if (id > this.#lastClosed) this.#early.set(id, [...(this.#early.get(id) ?? []), message]);
  }

  /** Ends the live arguments of the hooks that have been called, just as a task's live arguments end with it. */
  close(): void {
    for (const [id, { job, ends }] of this.#openHooks) {
      this.#lastClosed = Math.max(this.#lastClosed, id);
      job.ended = true;
      ends.interrupt();
    }
    this.#openHooks.clear();
  }
}
