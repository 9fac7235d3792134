import { BUSY_JOBS } from '../connection/connection.js';
import { targetOf } from '../host/targets.js';
import { platform } from '../platform/platform.js';
import type { Executor, JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import type { TaskOptions } from '../task/options.js';
import { Call, type CallOwner } from './call.js';
import { refuseAutoGrace } from './options.js';

/** Makes a call of each subscription, and sends it over a connection. */
export class Calls implements Executor {
  /** How many have a subscriber. */
  open = 0;
  /** Once it is set, every new call fails with what it gives. */
  refusal: ((name: string) => Error) | undefined;
  readonly #owner: CallOwner;
  readonly #keepAlive = platform.keepAlive();

  /** @param onIdle called when the last open call has been released */
  constructor(callee: Omit<CallOwner, 'released'>, onIdle: () => void) {
    const released = (): void => {
      if (--this.open > 0) return;
      this.#keepAlive(false);
      onIdle();
    };
    this.#owner = { ...callee, released };
  }

  capacity(): number {
    return BUSY_JOBS;
  }

  check({ priority, key, grace, maxWait }: TaskOptions): void {
    refuseAutoGrace(grace);
    if (maxWait !== undefined)
      throw new TypeError("maxWait is not an option here: an actor's calls are sent at once. Use timeout.");
    if ((priority ?? key) !== undefined)
      throw new TypeError(
        `${key === undefined ? 'priority' : 'key'} is not an option here: an actor's calls begin in subscription order.`,
      );
  }

  start({ task, name, args, options }: TaskCall, observer: TaskObserver): JobHandle {
    const call = new Call(this.#owner, name, targetOf(task), args, observer);
    if (++this.open === 1) this.#keepAlive(true);
    if (call.open(options, this.refusal?.(name))) call.send();
    return call;
  }

  /** Fails the open calls, once the stack has unwound, and refuses later ones. */
  end(refusal: (name: string) => Error, errorFor = refusal): void {
    this.refusal = refusal;
    for (const call of this.#owner.connection.jobs()) if (call.observer) call.failSoon(errorFor(call.name));
  }
}
