import { Live, type LivePlace, type LiveReport } from '../transport/protocol/live.js';
import { shield } from '../platform/shield.js';
import { notSent } from '../task/failures.js';
import { startableOf } from '../task/task.js';
import type { Iterated } from '../values/streams.js';
import type { Route } from '../values/survey.js';
import { checkUnused, IterableSource } from './iterable.js';
import { connectObservable } from './observable.js';
import { PacedSource } from './paced-source.js';
import { LiveSender, type LiveLink } from './sender.js';
import { connectSignal } from './signal.js';
import { CONNECT, type ArgumentSlot, type Connectable, type LiveScope, type LiveSource } from './source.js';

function connect(arg: unknown, kind: Live, slot: ArgumentSlot): LiveSource {
  if (kind === Live.Observable) return connectObservable(arg as object, slot);
  const paced = startableOf(arg);
  if (paced) return new PacedSource(paced, slot);
  if (kind === Live.Iterable) return new IterableSource(arg as Iterated, slot);
  return kind === Live.Signal
    ? connectSignal(arg as AbortSignal, slot)
    : (arg as Connectable)[CONNECT]!(slot);
}

/** The caller's half of one job's live arguments, from its subscription until its subscriber is released. */
export class LiveArguments {
  /** What each of them begins with in the worker. */
  readonly firsts: unknown[];
  /** How many messages the task had heard when it last said that it was waiting for one, or -1. */
  waitingAfter = -1;
  readonly #sender: LiveSender;
  readonly #sources = new Map<number, LiveSource>();

  /** Throws for a stream that an earlier subscription has had. */
  constructor(
    name: string,
    sources: unknown[],
    live: LivePlace[],
    scope: LiveScope,
    route: Route,
    fail: (error: unknown) => void,
  ) {
    live.forEach(([, kind], index) => kind === Live.Iterable && checkUnused(sources[index] as Iterated));
    const firsts = sources.map(() => undefined);
    this.firsts = firsts;
    const sender = new LiveSender(route, (what, error, advice) => fail(notSent(name, what, error, advice)));
    this.#sender = sender;
    try {
      for (const [index, [, kind]] of live.entries())
        this.#sources.set(
          index,
          connect(sources[index], kind, { index, sender, scope, firsts, copies: route.copies }),
        );
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get sent(): number {
    return this.#sender.sent;
  }

  /** The job has been accepted. */
  subscribe(): void {
    for (const source of this.#sources.values()) source.subscribe?.();
  }

  /** See `LiveSource.sending`. */
  sending(copies: boolean | undefined): void {
    for (const source of this.#sources.values()) source.sending?.(copies);
  }

  /** The task has started. */
  open(link: LiveLink): void {
    this.#sender.open(link);
    for (const source of this.#sources.values()) source.open?.();
  }

  hear(report: LiveReport): void {
    if (report[1] === 'waiting') this.waitingAfter = report[2];
    else if (report[1] === 'leave') this.#end(report[0]);
    else this.#sources.get(report[0])?.hear?.(report);
  }

  close(): void {
    this.#sender.close();
    for (const index of this.#sources.keys()) this.#end(index);
  }

  #end(index: number): void {
    const source = this.#sources.get(index);
    this.#sources.delete(index);
    shield(() => source?.close?.());
  }
}
