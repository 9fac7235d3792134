// What a worker says.
export const enum ReplyKind {
  Start,
  Progress,
  Notice,
  /** Its value is a `LiveReport`. */
  Live,
  /** The task can't go on, though its function may still be running. Its value is a `Fault`. */
  Fault,
  /** The replies from here on end the task. */
  Result,
  /** The task ended without a value for its stream. */
  End,
  /** Its value is a `Thrown`. */
  Throw,
}

/** Why a task failed through no throw of its own. */
export interface Fault {
  kind: 'unknown' | 'load' | 'arguments' | 'progress' | 'result' | 'thrown' | 'callback';
  /** Where in the value the trouble is, and what to do. */
  advice?: string;
  /** A `Thrown`. */
  cause?: unknown;
  /** Whether the task's function had been called. */
  started: boolean;
}

/** What a worker says outside any task. Each `error` is a `Thrown`. */
export type Notice =
  | { type: 'ready'; time: number; names: string[]; threadsJs?: string }
  | { type: 'updated' }
  | { type: 'failed'; error: unknown }
  | { type: 'output'; stream: 'stdout' | 'stderr'; data: string | Uint8Array }
  /** The answer to a `ping`. */
  | { type: 'alive' }
  | { type: 'stopped'; error?: unknown };
