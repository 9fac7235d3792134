import type { LiveMessage, LiveReport } from '../../transport/protocol/live.js';
import type { Turns } from '../turns.js';

/** One live argument's way to its job and its caller. */
export interface ArgumentLink {
  readonly turns: Turns;
  ended(): boolean;
  /** The error to give the task, once it is cancelled. */
  cancellation(): Error | undefined;
  /** Throws if the report can't be sent. Does nothing once the task has ended. */
  report(event: LiveReport[1], ...values: unknown[]): void;
  /** Fails the task. @param value what could not be sent */
  fault(kind: 'arguments' | 'callback', error: unknown, value?: unknown): void;
  /** The task may now be waiting for this argument. */
  startedWaiting(): void;
  /** See `JobEndpoint.expect`. */
  expect(heard: () => boolean): void;
}

/** The task's half of one live argument. */
export interface LiveEnd {
  /** What the task is given. */
  readonly argument: unknown;
  readonly isAwaited: boolean;
  /** May be called from inside the task, so it runs none of the task's code at once. */
  hear(message: LiveMessage): void;
  /** The task has been cancelled, or has ended. */
  interrupt(): void;
}
