export type ExitReason =
  | 'terminated'
  | 'idle'
  | 'recycled'
  | 'resized'
  | 'closed'
  | 'exited'
  | 'crashed'
  | 'out-of-memory'
  | 'load-failed';
