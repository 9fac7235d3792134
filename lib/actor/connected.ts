import type { Connection } from '../transport/port/connection.js';
import { targetOf } from '../lifecycle/targets.js';
import type { JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import type { TaskOptions } from '../task/options.js';
import { toParcel, type Parcel } from '../values/parcel.js';
import { Call, type Callee } from './call.js';
import { Handle, type Pass, type InTask } from './handle.js';
import { checkCallOptions, refuseFiniteGrace } from './options.js';

const NEVER_SENT: JobHandle = { unsubscribe() {}, hold() {} };

let lastPortId = 0;

/** An actor at the far end of a connection, shared by the actor's own handle and the handles of its references. */
export interface Remote extends Callee {
  readonly connection: Connection<Call>;
  /** Each callback is called when the actor has gone. */
  readonly onGone: Set<() => void>;
  /**
   * Set once the program's end has stopped the actor. A later call comes from something that would not have kept the
   * program alive, such as an unreferenced timer. The call is left unanswered, as a failure could change the exit code.
   */
  programEnded?: boolean;
}

/** A handle that has a connection, over which it sends each call at once. */
export abstract class Connected extends Handle {
  /** @param reference given if its calls are on one of the actor's references */
  constructor(
    readonly remote: Remote,
    protected readonly reference?: { id: number; of: Handle },
  ) {
    super(reference?.of);
  }

  check(options: TaskOptions): void {
    checkCallOptions(options);
    if (!this.remote.outlasted) refuseFiniteGrace(options.grace);
  }

  start({ task, name, args, options }: TaskCall, observer: TaskObserver): JobHandle {
    if (this.remote.programEnded) return NEVER_SENT;
    const call = new Call(this.remote, name, targetOf(task), args, observer);
    this.#adopt(call);
    const opened = call.open(options, this.refusal?.(name));
    if (!opened) return call;
    call.send();
    call.liveArguments?.subscribe();
    return call;
  }

  take(call: Call): void {
    this.#adopt(call);
    if (this.refusal) return call.failSoon(this.refusal(call.name));
    try {
      // The call's supervisor could not know which options this actor would refuse.
      this.check(call.waiting!.options);
    } catch (error) {
      return call.failSoon(error);
    }
    call.sendTo(this.remote);
  }

  #adopt(call: Call): void {
    if (this.reference) call.ref = this.reference.id;
    call.moveTo(this);
  }

  /** A task's handle has no `carry.capture` to call, so the capture is made here, once for all of that task's calls. */
  pass(inTask: InTask | undefined): Pass {
    const { connection, settings, onGone } = this.remote;
    if (connection.link.copies)
      throw new TypeError(
        "an Actor in a process or another tab can't be passed on. Pass a callback that calls it",
      );
    const { carry } = settings;
    let carried: Parcel | undefined;
    if (carry)
      inTask?.(() => {
        carried = toParcel([carry.task, carry.capture()]);
      });
    const wasOpen = !this.refusal;
    const connect: Pass['connect'] = (port, listener) => {
      const canServe = wasOpen && (this.parent ?? this).isServing;
      if (!canServe) {
        listener.gone();
        return () => {};
      }
      lastPortId++;
      const id = lastPortId;
      const gone = (): void => listener.gone();
      connection.command({ type: 'connect', id, port, ref: this.reference?.id, carried }, [port]);
      onGone.add(gone);
      return () => {
        onGone.delete(gone);
        connection.command({ type: 'disconnect', id });
      };
    };
    return { connect };
  }
}
