import type { JobEndpoint } from '../transport/protocol/endpoint.js';

/** Takes a worker's jobs from its channel, and starts them. */
export interface Runner {
  /** Where the worker's notices go. */
  readonly endpoint: JobEndpoint;
  /** May be called from inside a task that prints, waits or reads `cancelled`, so it runs none of the user's code. */
  hear(message: unknown): void;
  /** It begins paused, and starts no job while it is. */
  pause(): void;
  resume(): void;
  /** Calls back once no job is open, or it has waited long enough for cancelled ones to clean up. */
  whenIdle(callback: () => void): void;
  /** Ends an actor's other connections, and releases its references. */
  close?(): Promise<unknown>;
}
