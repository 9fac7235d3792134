// Several requests in one message, for a flood of tiny tasks where there is no shared memory.
//
// A message can't be taken back, so a batch is a lease. Its first request starts as a lone one would. Each of
// the others starts only if the ending before it was posted within the lease, in the same turn of the worker's
// event loop. So once the lease is over and the port is read, the pool knows which request is running, and that
// the rest never will. Until then the batch is open, and its thread is not terminated for any one task.

/** No longer than a worker's turn, or a batch could span two. */
export const LEASE_MS = 2;

/** Ends a batch before its last ending. No request behind the first unended one starts. */
export interface Cut {
  serial: number;
  /** Whether the first unended one has started. */
  started: boolean;
}

export const isCut = (message: unknown): message is Cut => (message as Partial<Cut>).serial !== undefined;
