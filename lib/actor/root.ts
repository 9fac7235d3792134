// The handle of an actor itself, and the handles of its references.
// docs/architecture.md says who disposes each reference, on every path.
import type { Host } from '../lifecycle/host.js';
import type { Notice } from '../transport/protocol/replies.js';
import { knownErrors } from '../task/known-errors.js';
import type { Actor } from '../task/types.js';
import { openError } from '../values/sealed-error.js';
import { actorOf } from './actor.js';
import { Connected, type Remote } from './connected.js';
import type { InTask, Pass, Refusal } from './handle.js';

/** A reference's `Actor`, its tasks and their open calls all hold its handle. */
const unreachable = /* @__PURE__ */ new FinalizationRegistry<() => void>(release => release());

class Reference extends Connected {
  #forced = false;
  /** How many tasks have been given this reference. A task that is still queued has no reference of its own yet. */
  #tasksGiven = 0;
  #isReleaseDue = false;

  constructor(
    private readonly actor: Root,
    private readonly id: number,
    names: string[],
  ) {
    // This `Remote` inherits from the actor's, as `programEnded` may yet be set there.
    const remote = Object.assign(Object.create(actor.remote) as Remote, { names: () => names });
    super(remote, { id, of: actor });
    unreachable.register(this, actor.forget.bind(actor, id), this);
  }

  override pass(inTask: InTask | undefined): Pass {
    const { connect } = super.pass(inTask);
    this.#tasksGiven++;
    const end = (): void => {
      this.#tasksGiven--;
      if (this.#tasksGiven > 0 || !this.#isReleaseDue) return;
      this.#isReleaseDue = false;
      this.actor.forget(this.id, this.#forced);
    };
    return { connect, end };
  }

  /** Waits for no task that was given this reference, as such a task may be waiting for the caller of `close()`. */
  protected finish(): Promise<void> | void {
    unreachable.unregister(this);
    if (this.#tasksGiven === 0) return this.actor.release(this.id, this.#forced);
    this.#isReleaseDue = true;
  }

  protected force(): void {
    this.#forced = true;
    this.actor.hurryRelease(this.id);
  }
}

/** What ends an actor's own handle, which differs between a thread that is owned and a port that is not. */
export interface Ending {
  /** See `Handle.finish`. */
  finish(): Promise<void> | void;
  force?(): unknown;
}

/** The handle of the actor itself, which hands out the handles of its references. */
export class Root extends Connected {
  /** For each reference whose `close()` waits, the functions that settle the wait. */
  readonly #releasing = new Map<number, { resolve(): void; reject(error: unknown): void }>();
  #forced = false;

  constructor(
    remote: Remote,
    private readonly ending: Ending,
    trace: Host['trace'],
  ) {
    super(remote);
    remote.connection.openRef = ([id, names], call): Actor => {
      const actor = actorOf(new Reference(this, id, names), trace);
      // Nobody will be given this reference, and its object may hold a lock or a transaction.
      if (!call?.observer) actor.close().catch(() => {});
      return actor;
    };
  }

  protected finish(): Promise<void> | void {
    return this.ending.finish();
  }

  protected force(): void {
    this.#forced = true;
    this.ending.force?.();
    this.#settleReleases();
  }

  /** Releases a reference that nobody waits for. An actor that has gone has released all its references itself. */
  forget(id: number, forced = false): void {
    if (this.state !== 'gone') this.remote.connection.command({ type: 'release', ref: id, forced });
  }

  /** @param forced whether to wait neither for cancelled calls to clean up nor for an answer, which may never come */
  release(id: number, forced: boolean): Promise<void> {
    if (this.state === 'gone' || this.remote.programEnded) return Promise.resolve();
    this.forget(id, forced);
    if (forced || this.#forced) return Promise.resolve();
    return new Promise((resolve, reject) => this.#releasing.set(id, { resolve, reject }));
  }

  /** Forces a release that is waiting for its answer. */
  hurryRelease(id: number): void {
    const waiting = this.#releasing.get(id);
    if (!waiting) return;
    this.#releasing.delete(id);
    this.forget(id, true);
    waiting.resolve();
  }

  hearReleased({ ref, error }: Extract<Notice, { type: 'released' }>): void {
    const waiting = this.#releasing.get(ref);
    if (error) waiting?.reject(openError(error, knownErrors(this.remote.settings.errors)));
    else waiting?.resolve();
    this.#releasing.delete(ref);
  }

  #settleReleases(): void {
    for (const waiting of this.#releasing.values()) waiting.resolve();
    this.#releasing.clear();
  }

  override end(refusal: Refusal, errorFor?: Refusal): boolean {
    const isNews = super.end(refusal, errorFor);
    if (!isNews) return false;
    this.#settleReleases();
    for (const callback of this.remote.onGone) callback();
    return true;
  }
}
