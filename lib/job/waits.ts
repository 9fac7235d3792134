// Which job is known to wait for which. Nobody says so, so it goes by where a job was subscribed. A pool acts on it
// only when its threads stand still: see `pool/waiting/`.
import type { LiveScope } from '../live/source.js';
import { platform } from '../platform/platform.js';
import { CursorSet } from '../platform/cursor-set.js';
import type { TaskObserver } from '../task/executor.js';

/** One stretch for which a job needs code on its subscriber's thread, and so whatever that code subscribes to. */
export interface Wait {
  readonly waiter: Waits;
  /** An `argument` is a task that is itself an argument, and an `input` is any other stream. */
  readonly kind: 'argument' | 'input' | 'callback' | 'loop';
  /** False once the callback has answered, or the loop has asked for its next value. */
  open: boolean;
}

/** A job of any pool or actor. */
export interface Linked {
  readonly owner: object;
  readonly observer: TaskObserver | undefined;
  awaitedBy?: Wait;
  /** The nearest job of its own pool that waits for it, perhaps by way of other pools' jobs. */
  holder?: Waits;
}

/** The wait whose input is being subscribed to or read. */
let feeding: Wait | undefined;
/** The wait of the loop that was last given a value, or the callback that was last called, in this turn of the event loop. */
let reading: Wait | undefined;
let forgetPlanned = false;
let nextOrder = 0;

/** A place in the order of all subscriptions. */
export function takeOrder(): number {
  const order = nextOrder;
  nextOrder++;
  return order;
}

/** The wait of each input that is an Observable, by the observer that takes its values to the task. */
export const inputs = /* @__PURE__ */ new WeakMap<object, Wait>();

function forgetReading(): void {
  forgetPlanned = false;
  reading = undefined;
}

function readInThisTurn(wait: Wait): Wait {
  if (!forgetPlanned) platform.defer(forgetReading);
  forgetPlanned = true;
  reading = wait;
  return wait;
}

/** What one job waits for. Only a job with a live argument or a loop has one. */
export class Waits implements LiveScope {
  /** How many jobs have an Observable for an input. */
  static observing = 0;
  /** The jobs of its own pool that this job waits for. This is their `holder`. */
  readonly awaited = new CursorSet<Linked>();
  /** Every job, of any pool, below the topmost one that waits for this. */
  readonly family: Set<Linked>;
  /** What to call when the job starts. */
  readonly onStart: (() => void)[] = [];
  /** How many jobs there are above it, each waiting for the next. */
  readonly depth: number;
  openCallbacks = 0;
  /** How many values its loop has been given, and the wait for the latest. */
  values = 0;
  step: Wait | undefined;
  /** The order of the first subscription since its loop began, or since it last had no callback open. */
  since = Infinity;
  #observes = false;

  constructor(readonly job: Linked) {
    this.depth = depthOf(job);
    this.family = job.awaitedBy?.waiter.family ?? new Set();
  }

  /** Whether one of the job's callbacks is open, or its loop has a value. */
  get isInUserCode(): boolean {
    return this.openCallbacks > 0 || this.step?.open === true;
  }

  input<T>(kind: 'argument' | 'input', run: () => T, observer?: object): T {
    const outer = feeding;
    feeding = { waiter: this, kind, open: true };
    if (observer) inputs.set(observer, feeding);
    if (observer && !this.#observes) {
      this.#observes = true;
      Waits.observing++;
    }
    try {
      return run();
    } finally {
      feeding = outer;
    }
  }

  callback(run: () => Promise<void>): void {
    if (this.openCallbacks === 0 && !this.step) this.since = nextOrder;
    this.openCallbacks++;
    const wait = readInThisTurn({ waiter: this, kind: 'callback', open: true });
    void run().then(() => {
      wait.open = false;
      this.openCallbacks--;
    });
  }

  handOver(): void {
    if (this.values === 0) this.since = Math.min(this.since, nextOrder);
    this.values++;
    this.step = readInThisTurn({ waiter: this, kind: 'loop', open: true });
  }

  close(): void {
    if (this.#observes) Waits.observing--;
    this.#observes = false;
  }
}

export const depthOf = ({ awaitedBy }: Linked): number => (awaitedBy ? awaitedBy.waiter.depth + 1 : 0);

/**
 * For an operator that reads ahead, and yet needs every job that it subscribes, whatever it has asked for since.
 * @param own the wait in which the operator was started
 */
export function keepingWait<T>(run: () => T, own?: Wait): T {
  const outer = feeding;
  if (own?.open) feeding ??= own;
  // A copy, which stays open when the loop moves on.
  if (reading?.open) feeding ??= { ...reading };
  try {
    return run();
  } finally {
    feeding = outer;
  }
}

/** The wait in which a job that is subscribed now takes part. @param traced the input that its values lead to */
export const currentWait = (traced?: Wait): Wait | undefined =>
  feeding ?? traced ?? (reading?.open ? reading : undefined);

export function link(job: Linked, wait: Wait | undefined): void {
  unlink(job);
  let holder: Waits | undefined;
  for (let above = wait; above; above = above.waiter.job.awaitedBy) {
    // Its values may lead back to its own input.
    if (above.waiter.job === job) return;
    if (above.waiter.job.owner === job.owner) holder ??= above.waiter;
  }
  if (!wait) return;
  job.awaitedBy = wait;
  wait.waiter.family.add(job);
  if (!holder) return;
  job.holder = holder;
  holder.awaited.add(job);
}

export function unlink(job: Linked): void {
  if (!job.awaitedBy) return;
  job.awaitedBy.waiter.family.delete(job);
  job.holder?.awaited.delete(job);
  job.awaitedBy = undefined;
  job.holder = undefined;
}

/** Whether every wait between a job and its holder is still open. */
export function isAwaited({ awaitedBy, holder }: Linked): boolean {
  for (let wait = awaitedBy; wait?.open; wait = wait.waiter.job.awaitedBy)
    if (wait.waiter === holder) return true;
  return false;
}
