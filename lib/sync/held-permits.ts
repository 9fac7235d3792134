import { BORROWER, THREAD, unknownHolder, type Holder, type Holding } from './holders.js';
import { Account } from './layout.js';

/** Who on this thread holds the permits that its account with one semaphore counts. */
export class HeldPermits implements Holding {
  readonly #counts = new Map<Holder, number>();
  /** Permits that tasks kept. They have left the account, but a later task may still release them. */
  #spent = 0;

  constructor(readonly account: Int32Array) {}

  /** Call once the account has the permit. */
  acquired(holder: Holder): void {
    // A wait may outlast the task that began it.
    this.#change(holder.ended ? THREAD : holder, 1);
  }

  /** Whose permit a release gives back, or `undefined` if the account has no such permit. */
  holderToRelease(releaser: Holder): Holder | undefined {
    if (this.#counts.has(releaser)) return releaser;
    const unknown = unknownHolder();
    if (unknown && this.#counts.has(unknown)) return unknown;
    if (this.#spent > 0) return undefined;
    if (this.#counts.has(THREAD)) return THREAD;
    const others = [...this.#counts.keys()];
    return others.find(holder => holder !== BORROWER) ?? others[0];
  }

  /** @param holder what `holderToRelease` gave */
  released(holder: Holder | undefined): void {
    if (holder) this.#change(holder, -1);
    else if (this.#spent > 0) this.#spent--;
  }

  settle(holder: Holder, spent: boolean): void {
    const count = this.#counts.get(holder) ?? 0;
    this.#change(holder, -count);
    if (spent) {
      this.#spent += count;
      Atomics.sub(this.account, Account.Held, count);
    } else {
      this.#change(THREAD, count);
    }
  }

  #change(holder: Holder, delta: number): void {
    const count = (this.#counts.get(holder) ?? 0) + delta;
    if (holder === BORROWER) Atomics.store(this.account, Account.Borrowed, count);
    if (count > 0) {
      this.#counts.set(holder, count);
      holder.holdings.add(this);
    } else {
      this.#counts.delete(holder);
      holder.holdings.delete(this);
    }
  }
}
