import type { Host, Translator } from '../lifecycle/host.js';
import type { WorkerSettings } from '../lifecycle/options.js';
import { findLive, takeLive } from '../live/kinds.js';
import { LiveArguments } from '../live/live-arguments.js';
import { platform } from '../platform/platform.js';
import type { Channel, SentJob } from '../transport/protocol/channel.js';
import { CreditReturn, prefetchFlags } from '../transport/protocol/credit.js';
import { Flag, type Carried, type JobSpec, type Target } from '../transport/protocol/jobs.js';
import { needsCredit, ReplyKind, type Fault, type Reply } from '../transport/protocol/replies.js';
import { routeOf } from '../transport/protocol/send.js';
import type { Poller } from '../platform/poller.js';
import { deadline } from '../platform/timers.js';
import type { CallOptions, Outcome, TaskObserver } from '../task/executor.js';
import { argumentsChanged, notSent, timedOut, withStarted } from '../task/failures.js';
import { knownErrors } from '../task/known-errors.js';
import type { CopyRoute } from '../values/copy.js';
import { isPrimitive } from '../values/kinds.js';
import { locateUnsendable } from '../values/locate.js';
import { toParcel, type Copy, type Parcel } from '../values/parcel.js';
import { revive } from '../values/thrown.js';
import { faultError, unreadableReply } from './errors.js';
import {
  BUDGET_MB,
  ChangedError,
  hold,
  holdInBothForms,
  type CopyBudget,
  type HeldEnvelope,
} from './held-envelope.js';
import { Job, type JobRun } from './job.js';
import { currentWait, link, unlink, Waits, type Linked, type Wait } from './waits.js';

/** A task whose value could not be sent is told so at once, and gets at least this long to stop. */
const FAULT_GRACE_MS = 250;

const NO_ARGS: unknown[] = [];

/** A pool or an actor, as its jobs know it. */
export interface JobOwner {
  readonly settings: Pick<WorkerSettings, 'timeout' | 'autoTransfer' | 'errors' | 'carry'> & {
    grace: number | 'auto';
  };
  readonly host: Pick<Host, 'testTimer' | 'copies' | 'check'>;
  readonly poller: Poller;
  readonly translator: Translator | undefined;
  /** What `translator` will be if the worker's file is one for the threads package, for as long as that is unknown. */
  readonly likelyTranslator?: Translator;
  readonly copies: CopyBudget;
  /** The tasks that there are. */
  names(): string[];
}

/** A job that a worker runs at the other end of a channel: what is sent for it, and what its replies mean. */
export abstract class ChannelJob<Owner extends JobOwner = JobOwner> extends Job implements SentJob, Linked {
  slot = 0;
  flags = 0;
  timeout = 0;
  grace: number | 'auto' = 0;
  declare ref?: number;
  declare key?: string | number;
  declare carried?: Carried;
  declare live?: JobSpec['live'];
  declare liveArguments?: LiveArguments;
  declare waits?: Waits;
  declare awaitedBy?: Wait;
  declare holder?: Waits;
  declare moved?: true;
  declare copy?: Copy;
  declare lateCarried?: Parcel;
  declare private held?: HeldEnvelope;

  constructor(
    public owner: Owner,
    name: string,
    readonly target: Target,
    public args: unknown[],
    observer: TaskObserver,
  ) {
    super(name, observer);
  }

  get relays(): boolean {
    return (this.flags & Flag.Relay) !== 0 && !this.owner.translator;
  }

  /** The channel that the job was sent by. */
  protected abstract get channel(): Channel<this> | undefined;

  /**
   * Applies its options, and connects its live arguments.
   * @returns false if it was refused
   */
  open(options: CallOptions, refusal: Error | undefined, wait = currentWait()): boolean {
    if (wait) link(this, wait);
    if (!this.accept(options.signal, refusal)) return false;
    if (!this.configure(options)) return false;
    return this.#connectLive();
  }

  /**
   * Applies its options, with its owner's for defaults.
   * @returns false if it has ended, as its owner's `carry.capture` threw or cancelled it
   */
  protected configure(options: CallOptions): boolean {
    const { settings } = this.owner;
    if (!this.#carry(options.carried)) return false;
    if (options.key !== undefined) this.key = options.key;
    this.timeout = options.timeout ?? settings.timeout;
    this.grace = options.grace ?? settings.grace;
    if (options.autoTransfer ?? settings.autoTransfer) this.flags |= Flag.AutoTransfer;
    if (options.prefetch) this.flags |= prefetchFlags(options.prefetch);
    if (this.observer!.relays) this.flags |= Flag.Relay;
    if (this.observer!.running) this.flags |= Flag.TellRunning;
    if (this.timeout > 0 || this.observer!.started) this.flags |= Flag.Announce;
    return true;
  }

  #carry(carried: Carried | undefined): boolean {
    const { carry } = this.owner.settings;
    try {
      if (carry) carried ??= [carry.task, carry.capture()];
    } catch (error) {
      this.failSoon(error);
    }
    if (carried && this.observer) this.carried = carried;
    return this.observer !== undefined;
  }

  #connectLive(): boolean {
    const live = findLive(this.args);
    if (!live) return true;
    try {
      const [args, sources] = takeLive(this.args, live);
      this.waits = new Waits(this);
      this.liveArguments = new LiveArguments(
        this.name,
        sources,
        live,
        this.waits,
        { copies: this.owner.host.copies },
        error => this.failSoon(error),
      );
      this.args = args;
      this.flags |= Flag.Announce;
      this.live = { places: live, firsts: this.liveArguments.firsts };
      return true;
    } catch (error) {
      this.failSoon(notSent(this.name, 'arguments', error));
      return false;
    }
  }

  /** Whether sending it will move something of the user's. */
  get givesAway(): boolean {
    return this.held?.givesAway ?? false;
  }

  get isLarge(): boolean {
    return this.held?.isLarge ?? false;
  }

  /**
   * Keeps its envelope as it is now, for a job that may have to wait.
   * @returns false if it has ended, as its envelope was refused or a getter in that cancelled it
   */
  holdEnvelope(): boolean {
    // The list of arguments is the job's own, and a primitive can't change.
    if (!this.carried && this.args.every(isPrimitive)) return true;
    try {
      const held = this.#hold();
      if (this.observer) this.held = held;
      else held.free();
      if (this.carried) this.carried = undefined;
      // An envelope that is held in both forms may yet be refused, and the message then needs to find the cause.
      if (!this.owner.likelyTranslator?.mayChange(this.args)) this.args = NO_ARGS;
    } catch (error) {
      this.failToSend(error);
    }
    return this.observer !== undefined;
  }

  #route(): CopyRoute {
    const { copies, check } = this.owner.host;
    const route = routeOf(this, copies);
    return check ? { ...route, check } : route;
  }

  #hold(): HeldEnvelope {
    const { owner, args, carried } = this;
    const { translator, likelyTranslator, copies } = owner;
    const route = this.#route();
    if (!likelyTranslator?.mayChange(args))
      return hold({ args: translator?.send(args) ?? args, carried }, route, copies);
    const needsTranslation = (): boolean => this.owner.translator !== undefined;
    return holdInBothForms({ args, carried }, route, copies, likelyTranslator, needsTranslation);
  }

  /**
   * Call just before it is sent.
   * @returns false if it has ended instead
   */
  readyEnvelope(): boolean {
    const { held } = this;
    try {
      if (held) this.copy = held.ready();
      else if (this.owner.translator) this.#translate(this.owner.translator);
      if (held && this.carried) this.lateCarried = toParcel(this.carried, true);
      this.liveArguments?.sending(this.owner.host.copies);
    } catch (error) {
      this.failToSend(error);
    }
    return this.observer !== undefined;
  }

  /** Call once it has been sent, or if it must wait after all. */
  unreadyEnvelope(): void {
    if (!this.held) return;
    this.copy = undefined;
    this.held.unready?.();
  }

  /** For an envelope that was not held, as it has only primitives or is sent at once. A serializer may make anything of those. */
  #translate(translator: Translator): void {
    const envelope = { args: translator.send(this.args), carried: this.carried };
    this.held = hold(envelope, this.#route(), this.owner.copies);
    this.copy = this.held.ready();
  }

  protected dropEnvelope(): void {
    this.args = NO_ARGS;
    if (this.carried) this.carried = undefined;
    if (!this.held) return;
    this.held.free();
    this.held = undefined;
    this.copy = undefined;
  }

  /** For what copying or sending it threw. */
  failToSend(error: unknown): void {
    if (error instanceof ChangedError) return this.failSoon(argumentsChanged(this.name, BUDGET_MB));
    const advice =
      locateUnsendable(this.carried?.[1], 'carry.capture()') ?? locateUnsendable(this.args, 'args', true);
    this.failSoon(notSent(this.name, 'arguments', error, advice));
  }

  protected override openCredit(): CreditReturn {
    const channel = this.channel;
    return new CreditReturn(channel?.creditStep ?? 1, weight => channel?.acknowledge(weight, this));
  }

  handOver(): void {
    if (!this.observer) return;
    this.waits ??= new Waits(this);
    this.waits.handOver();
  }

  moveOn(): void {
    if (this.waits?.step) this.waits.step.open = false;
  }

  /** Takes a reply that leaves the job running. */
  hear(reply: Reply, weight: number): void {
    switch (reply.kind) {
      case ReplyKind.Progress:
        this.progress(this.owner.translator ? this.#translated(reply.value) : reply.value, weight);
        break;
      case ReplyKind.Unreadable:
        this.fail(unreadableReply(this.name, reply.value.was, reply.value.error));
        if (needsCredit(reply.value.was)) this.progress(undefined, weight);
        break;
      case ReplyKind.Start:
        this.started(reply.value);
        break;
      case ReplyKind.Running:
        this.observer?.running?.();
        break;
      case ReplyKind.Live:
        if (this.observer) this.liveArguments!.hear(reply.value);
        break;
      case ReplyKind.Fault:
        if (this.observer) this.#failFor(reply.value);
    }
  }

  #failFor(fault: Fault): void {
    // If the task's function was never called there is nothing to stop, and its ending is on its way.
    const minGrace = fault.started ? FAULT_GRACE_MS : Infinity;
    this.fail(faultError(this, fault, this.owner.settings.errors, this.owner.names()), minGrace);
  }

  #translated(value: unknown): unknown {
    try {
      return this.owner.translator!.receive(value);
    } catch (error) {
      return this.fail(unreadableReply(this.name, ReplyKind.Progress, error));
    }
  }

  protected started(time: number): void {
    if (!this.observer) return;
    const { timeout, owner, slot } = this;
    const channel = this.channel!;
    const port = channel.link;
    this.observer.started?.(time);
    this.clearTimer?.();
    if (timeout > 0 && timeout < Infinity) {
      this.clearTimer =
        owner.host.testTimer?.(() => this.fail(timedOut(this.name, timeout)), timeout) ??
        // A Web Worker's clock may be ahead.
        this.#timeOutAt(Math.min(time, platform.now()) + timeout);
    }
    for (const callback of this.waits?.onStart.splice(0) ?? []) callback();
    this.liveArguments?.open({
      post: (message, moves) => port.post({ ...message, job: slot }, moves),
      label: risks => channel.labelLive?.(this, risks),
    });
  }

  #timeOutAt(time: number): () => void {
    const channel = this.channel!;
    const check = (): void => {
      // The latest progress arrives first, unless the subscriber is too far behind to take it at once.
      this.owner.poller.readNow(channel);
      if (this.observer && !channel.finished(this)) this.fail(timedOut(this.name, this.timeout));
    };
    const { catchUp } = channel.link;
    return deadline(time, () => (catchUp ? catchUp(check, platform.now() - time) : check()));
  }

  /** Takes the job's last reply. */
  end(reply: Reply, run: JobRun): void {
    this.hold(false);
    if (!this.observer) return;
    const { settings, translator } = this.owner;
    let { value } = reply;
    let failed = reply.kind === ReplyKind.Throw;
    try {
      if (reply.kind === ReplyKind.Unreadable) throw reply.value.error;
      // The task began, even if what it threw is the error of another that did not.
      if (failed) value = withStarted(revive(value, knownErrors(settings.errors)), true);
      if (translator) value = translator.receive(value);
    } catch (error) {
      const kind = reply.kind === ReplyKind.Unreadable ? reply.value.was : reply.kind;
      value = unreadableReply(this.name, kind, error);
      failed = true;
    }
    if (failed) this.release('failed', run)?.error(value);
    else this.release('completed', run)?.result(value, reply.kind === ReplyKind.End);
  }

  override release(outcome: Outcome, run?: JobRun): TaskObserver | undefined {
    const observer = super.release(outcome, run);
    unlink(this);
    this.waits?.close();
    this.dropEnvelope();
    this.liveArguments?.close();
    return observer;
  }
}
