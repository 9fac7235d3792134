import { Job } from '../job/job.js';
import { currentWait, keepingWait } from '../job/waits.js';
import { platform, within } from '../platform/platform.js';
import type { JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import { ColdTask } from '../task/task.js';
import type { Actor, Task } from '../task/types.js';

/** Starts a call on an actor that is at hand, which may refuse options that its supervisor could not know it would. */
export function sendTo({ run }: Actor, call: TaskCall, observer: TaskObserver): JobHandle {
  let task: ColdTask;
  try {
    task = (run as (...call: unknown[]) => Task)(call.task, ...call.args).with(call.options) as ColdTask;
  } catch (error) {
    const refused = new WaitingCall(call, observer, () => {});
    refused.failSoon(error);
    return refused;
  }
  return ColdTask.start(task, observer);
}

/** A call that waits for its actor, and then stands for the call that was sent. */
export class WaitingCall extends Job {
  #sent: JobHandle | undefined;
  /** In which `carry.capture` and its inputs are to run. */
  readonly #context = platform.captureContext();
  /** So that a pool still knows which of its tasks waits for this call's inputs. */
  readonly #wait = currentWait();

  /** @param onLeft called when it waits no more */
  constructor(
    private readonly call: TaskCall,
    observer: TaskObserver,
    private readonly onLeft: () => void,
  ) {
    super(call.name, observer);
  }

  send(actor: Actor): void {
    const observer = this.release('completed');
    if (!observer) return;
    const send = (): void => void (this.#sent = sendTo(actor, this.call, observer));
    within(this.#context, () => keepingWait(send, this.#wait));
  }

  override unsubscribe(): void {
    super.unsubscribe();
    this.#sent?.unsubscribe();
  }

  override hold(held: boolean): void {
    this.#sent?.hold(held);
  }

  handOver(): void {
    this.#sent?.handOver?.();
  }

  moveOn(): void {
    this.#sent?.moveOn?.();
  }

  protected withdraw(): boolean {
    return true;
  }

  protected released(): void {
    this.onLeft();
  }
}
