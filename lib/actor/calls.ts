import { cancelWord, type ActorCommand } from '../connection/messages.js';
import type { Host, Translator } from '../host/host.js';
import { targetOf } from '../host/targets.js';
import { findLive } from '../live/kinds.js';
import { LiveArguments } from '../live/live-arguments.js';
import type { LiveScope } from '../live/source.js';
import { Flag } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { ReplyKind } from '../protocol/replies.js';
import { soon } from '../scheduling/timers.js';
import { whenAborted } from '../task/abort.js';
import {
  labelOf,
  type Executor,
  type JobHandle,
  type TaskName,
  type TaskObserver,
} from '../task/executor.js';
import { aborted, notSent, withStarted } from '../task/failures.js';
import type { TaskOptions } from '../task/options.js';
import { locateUnsendable } from '../values/locate.js';
import { Call, type CallOwner } from './call.js';
import { refuseAutoGrace, type ActorSettings } from './options.js';
import { Sender } from './sender.js';

/** Enough open calls to hide the way to the thread and back. */
const BUSY = 16;

/** Calls overlap, so none can be stuck behind another that it waits for, and nothing need be noted. */
const SCOPE: LiveScope = { input: run => run(), callback: run => void run() };

/** The thread that calls go to. */
export interface Callee {
  readonly id: number;
  readonly link: Link;
  readonly cancels: Int32Array | undefined;
  /** Why it takes no call, if it does not. */
  refusal(name: string): Error | undefined;
  /** There is now an open call, or now none. */
  review(): void;
  outlasted(name: string): void;
}

/** An actor's calls: makes one of each subscription, and passes it the thread's replies. */
export class Calls implements Executor, CallOwner {
  /** How many have a subscriber. */
  open = 0;
  readonly threadId: number;
  readonly encodes: boolean | undefined;
  /** Those that the thread has not ended, cancelled ones included. */
  readonly #calls = new Map<number, Call>();
  readonly #sender: Sender;
  #count = 0;

  constructor(
    private readonly thread: Callee,
    readonly settings: ActorSettings,
    readonly names: string[],
    readonly translator: Translator | undefined,
    readonly testTimer: Host['testTimer'],
  ) {
    this.threadId = thread.id;
    this.encodes = thread.link.encodes;
    this.#sender = new Sender(thread.link);
  }

  capacity(): number {
    return BUSY;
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
    const { signal } = options;
    const call = new Call(this, ++this.#count, labelOf(task, options), observer);
    if (++this.open === 1) this.thread.review();
    const refusal = signal?.aborted ? aborted(call.name, signal.reason) : this.thread.refusal(call.name);
    if (refusal) {
      call.end();
      soon(() => observer.error(withStarted(refusal, false)));
      return call;
    }
    this.#calls.set(call.number, call);
    if (signal)
      call.leaveSignal = whenAborted(signal, () => call.failSoon(aborted(call.name, signal.reason)));
    this.#send(call, task, args, options);
    return call;
  }

  #send(call: Call, task: TaskName, args: unknown[], options: TaskOptions): void {
    const { settings } = this;
    const live = findLive(args);
    call.timeout = options.timeout ?? settings.timeout;
    call.grace = (options.grace as number | undefined) ?? settings.grace;
    let flags = (options.autoTransfer ?? settings.autoTransfer) ? Flag.AutoTransfer : 0;
    if (live || call.timeout > 0 || call.grace < Infinity) flags |= Flag.Announce;
    try {
      if (live)
        ({ args } = call.live = new LiveArguments(call.name, args, live, SCOPE, error =>
          call.failSoon(error),
        ));
      args = this.translator?.send(args) ?? args;
      this.#sender.send(call.number, { target: targetOf(task), flags, args, live }, this.open > BUSY);
    } catch (error) {
      this.#calls.delete(call.number);
      return call.failSoon(notSent(call.name, 'arguments', error, locateUnsendable(args, 'args')));
    }
    call.live?.subscribe();
  }

  hear(number: number, kind: ReplyKind, value: unknown, detail: number): void {
    const call = this.#calls.get(number);
    if (kind >= ReplyKind.Result) this.#calls.delete(number);
    call?.hear(kind, value, detail);
  }

  post(command: ActorCommand, moves?: object[]): void {
    this.thread.link.post(command, moves);
  }

  cancel(number: number): boolean {
    if (this.#sender.withdraw(number)) this.#calls.delete(number);
    if (!this.#calls.has(number)) return false;
    const { cancels } = this.thread;
    const word = cancelWord(number);
    if (cancels && !this.#calls.has(cancels[word])) Atomics.store(cancels, word, number);
    this.post({ type: 'cancel', job: number });
    return true;
  }

  released(): void {
    if (--this.open === 0) this.thread.review();
  }

  outlasted(name: string): void {
    this.thread.outlasted(name);
  }

  /** Ends every call, for a thread that will say no more. Subscribers hear once the stack has unwound. */
  failAll(errorFor: (name: string) => unknown): void {
    const calls = [...this.#calls.values()];
    this.#calls.clear();
    for (const call of calls) {
      const sent = !this.#sender.withdraw(call.number);
      const observer = call.end();
      if (observer) soon(() => observer.error(withStarted(errorFor(call.name), sent)));
    }
  }
}
