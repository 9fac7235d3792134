import type { TaskObserver } from './executor.js';
import type { SubscriberObserver } from './observers.js';
import type { TaskState } from './types.js';

type State = TaskState<unknown, unknown>;

export const isRunning = (state: unknown): boolean => (state as State).status === 'running';

/** Turns what is heard of a job into the values of `state$`. */
export class StateObserver implements TaskObserver {
  readonly subscriber: TaskObserver['subscriber'];
  readonly holds: boolean;
  #status: State['status'] | undefined;
  #progress: unknown;

  constructor(private readonly next: SubscriberObserver) {
    this.subscriber = next.subscriber;
    this.holds = next.holds;
  }

  /** Call it once the job has been started, so that a subscriber who hears of it can't change its arguments. */
  queued(): void {
    if (!this.#status) this.#give({ status: 'queued' });
  }

  running(): void {
    this.queued();
    if (this.#status === 'queued') this.#give({ status: 'running', progress: undefined });
  }

  progress(value: unknown): void {
    this.running();
    this.#progress = value;
    this.#give({ status: 'running', progress: value });
  }

  result(result: unknown): void {
    // A remote server of an earlier version does not say when a task begins.
    this.running();
    this.next.result({ status: 'done', progress: this.#progress, result } satisfies State, false);
  }

  error(error: unknown): void {
    this.queued();
    this.next.result({ status: 'failed', progress: this.#progress, error } satisfies State, false);
  }

  #give(state: State): void {
    this.#status = state.status;
    this.next.progress(state);
  }
}
