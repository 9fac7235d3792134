import { platform } from '../../platform/platform.js';
import type { Thread } from './thread.js';

/** Which threads a pool has, and what each is there for. It decides nothing. */
export class ThreadSet {
  /** Every thread that has not exited. */
  readonly all = new Set<Thread>();
  readonly starting = new Set<Thread>();
  /** The loaded threads that take jobs. */
  readonly serving: Thread[] = [];
  readonly spares: Thread[] = [];
  /** How many of those that serve are in each of these states, as of the last `recount`. */
  unresponsive = 0;
  cancelling = 0;
  /** The thread time of those that have left. */
  pastTime = 0;

  /** How many are starting or stopping. */
  get changing(): number {
    return this.all.size - this.serving.length - this.spares.length;
  }

  /** How many have died, or are being stopped, and are still to hand in their job. */
  get leavingWithJob(): number {
    if (this.changing === this.starting.size) return 0;
    let count = 0;
    for (const thread of this.all) if (thread.hasLeft && thread.job?.thread === thread) count++;
    return count;
  }

  /** The lowest index that no thread has. */
  freeIndex(): number {
    const taken = new Set([...this.all].map(thread => thread.index));
    let index = 0;
    while (taken.has(index)) index++;
    return index;
  }

  recount(): void {
    this.unresponsive = this.serving.filter(thread => thread.state === 'unresponsive').length;
    this.cancelling = this.serving.filter(thread => thread.state === 'cancelling').length;
  }

  /** For a thread that takes no more jobs. */
  retire(thread: Thread): void {
    this.starting.delete(thread);
    for (const list of [this.serving, this.spares])
      if (list.includes(thread)) list.splice(list.indexOf(thread), 1);
    if (thread.readyAt) this.pastTime += platform.now() - thread.readyAt;
    this.recount();
  }
}
