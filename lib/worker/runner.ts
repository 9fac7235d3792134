import type { JobEndpoint } from '../transport/protocol/endpoint.js';

/** Takes a worker's jobs from its channel, and starts them. */
export interface Runner {
  /** Where the worker's notices go. */
  readonly endpoint: JobEndpoint;
  /** May be called from inside a task that prints, waits or reads `cancelled`, so it runs none of the user's code. */
  hear(message: unknown): void;
  /** A runner begins paused, and starts no job while paused. */
  pause(): void;
  resume(): void;
  /** Calls back once no job is open, or cancelled jobs have had long enough to clean up. */
  whenIdle(callback: () => void): void;
  /** Ends an actor's other connections, and releases its references. */
  close?(): Promise<unknown>;
}
