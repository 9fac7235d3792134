import { BUSY_JOBS, type Connection } from '../connection/connection.js';
import type { Translator } from '../host/host.js';
import { targetOf } from '../host/targets.js';
import type { JobOwner } from '../job/channel-job.js';
import { platform } from '../platform/platform.js';
import type { Poller } from '../scheduling/poller.js';
import {
  labelOf,
  type Executor,
  type JobHandle,
  type TaskName,
  type TaskObserver,
} from '../task/executor.js';
import type { TaskOptions } from '../task/options.js';
import { Call, type CallOwner } from './call.js';
import { refuseAutoGrace } from './options.js';

/** The far end of an actor's connection, and whoever owns it. */
export interface Callee extends Pick<
  CallOwner,
  'threadId' | 'connection' | 'poller' | 'host' | 'translator' | 'outlasted'
> {
  readonly names: string[];
  /** The last open call has been released. */
  idle(): void;
}

/** Makes a call of each subscription, and sends it over a connection. */
export class Calls implements Executor, CallOwner {
  /** How many have a subscriber. */
  open = 0;
  /** Once it is set, every new call fails with what it gives. */
  refusal: ((name: string) => Error) | undefined;
  readonly threadId: number;
  readonly connection: Connection<Call>;
  readonly poller: Poller;
  readonly host: CallOwner['host'];
  readonly translator: Translator | undefined;
  readonly #keepAlive = platform.keepAlive();

  constructor(
    private readonly callee: Callee,
    readonly settings: JobOwner['settings'],
  ) {
    ({
      threadId: this.threadId,
      connection: this.connection,
      poller: this.poller,
      host: this.host,
      translator: this.translator,
    } = callee);
  }

  capacity(): number {
    return BUSY_JOBS;
  }

  names(): string[] {
    return this.callee.names;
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

  start(task: TaskName, args: unknown[], options: TaskOptions, observer: TaskObserver): JobHandle {
    const call = new Call(this, labelOf(task, options), targetOf(task), args, observer);
    if (++this.open === 1) this.#keepAlive(true);
    if (call.open(options, this.refusal?.(call.name))) call.send();
    return call;
  }

  released(): void {
    if (--this.open > 0) return;
    this.#keepAlive(false);
    this.callee.idle();
  }

  outlasted(name: string): void {
    this.callee.outlasted(name);
  }

  /** Fails the open calls, once the stack has unwound, and refuses later ones. */
  end(refusal: (name: string) => Error, errorFor = refusal): void {
    this.refusal = refusal;
    for (const call of this.connection.jobs()) if (call.observer) call.failSoon(errorFor(call.name));
  }
}
