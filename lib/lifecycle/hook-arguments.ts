import { findLive, takeLive } from '../live/kinds.js';
import { LiveArguments } from '../live/live-arguments.js';
import { RESTARTS, type Connectable, type LiveScope } from '../live/source.js';
import type { Command, Hello, Hook, HookArguments } from '../transport/protocol/commands.js';
import type { Link } from '../transport/protocol/link.js';
import type { LiveReport } from '../transport/protocol/live.js';
import { postMoving } from '../values/moves.js';
import { packForHost, type Parcel } from '../values/parcel.js';

/** What the caller keeps of a hook's arguments. */
const kept = /* @__PURE__ */ new WeakMap<object, unknown[]>();

/** A hook waits for no job of its pool that the pool could know of. */
const NO_SCOPE: LiveScope = {
  lasting: true,
  input: (_kind, run) => run(),
  callback(run) {
    void run();
  },
};

/** Packs the arguments of `setup` or a constructor, all but their live ones, which each worker connects for itself. */
export function packHookArguments(
  given: readonly unknown[],
  pack: (args: readonly unknown[]) => Parcel,
): HookArguments {
  const places = findLive(given, true);
  if (!places) return { args: pack(given) };
  const [args, sources] = takeLive(given, places);
  if (sources.some(source => (source as Connectable)[RESTARTS]))
    throw new TypeError(
      "a supervised actor can't be given to setup or a constructor, as that connection would not outlive a restart. Give it to each task",
    );
  kept.set(places, sources);
  return { args: pack(args), live: { places } };
}

/** The live arguments of one worker's hooks, from its start to its exit. */
export class HookLinks {
  /** What must be moved with the message that is being made. */
  readonly moves = new Set<object>();
  /** Hears the latest `setup` that this worker was given. */
  onProgress: Hook['onProgress'];
  readonly #all = new Map<number, LiveArguments>();
  /** The ids of those that have been connected, and not yet posted. */
  readonly #unopened: number[] = [];
  /** The ids of those whose `setup` is being replaced. */
  #replaced: number[] = [];
  #nextId = 0;

  constructor(
    private readonly link: Link,
    private readonly fail: (error: unknown) => void,
  ) {}

  /** Gives the hook as this worker is to have it. */
  connect<H extends HookArguments | undefined>(hook: H): H {
    if (!hook?.live) return hook;
    const { places } = hook.live;
    const route = { copies: this.link.copies };
    const live = new LiveArguments('setup', kept.get(places)!, places, NO_SCOPE, route, this.fail);
    const id = this.#nextId;
    this.#nextId++;
    this.#all.set(id, live);
    this.#unopened.push(id);
    live.sending(route.copies);
    const { parcel, moves = [] } = packForHost(live.firsts, route);
    for (const item of moves) this.moves.add(item);
    return { ...hook, live: { places, id, firsts: parcel } };
  }

  /** Like `connect`, and keeps the listener. */
  connectSetup({ onProgress, ...setup }: Hook): Hook {
    this.onProgress = onProgress;
    return this.connect({ ...setup, reports: onProgress !== undefined });
  }

  /** Posts the message that holds the hooks that were connected, and then what their arguments have said. */
  post(message: Hello | Command): void {
    postMoving(this.moves, list => this.link.post(message, list));
    this.moves.clear();
    for (const id of this.#unopened.splice(0)) {
      const live = this.#all.get(id)!;
      live.subscribe();
      live.open({
        post: (message, moves) => this.link.post({ type: 'hook', id, message } satisfies Command, moves),
      });
    }
  }

  hear(id: number, report: LiveReport): void {
    this.#all.get(id)?.hear(report);
  }

  /** Like `connect`, for a `setup` that takes the place of the last. That one's arguments last until `closeReplaced`. */
  connectReplacement(setup: Hook): Hook {
    this.#replaced = [...this.#all.keys()];
    return this.connectSetup(setup);
  }

  /** Call once the worker has run its teardown, which may still use them. */
  closeReplaced(): void {
    for (const id of this.#replaced.splice(0)) {
      this.#all.get(id)!.close();
      this.#all.delete(id);
    }
  }

  close(): void {
    for (const live of this.#all.values()) live.close();
  }
}
