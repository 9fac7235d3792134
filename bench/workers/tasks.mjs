// The work itself, shared by every library so that only the way there and back differs.
import { threadId } from 'node:worker_threads';

export const increment = n => n + 1;

export const echo = value => value;

export function spin() {
  for (;;);
}

/** A fixed amount of arithmetic. A loop that watched the clock would "scale" even on one core. */
export function crunch(steps) {
  let hash = 1;
  for (let step = 0; step < steps; step++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ step;
  return hash;
}

/** Occupies the thread without using a core, and says which thread it was. */
export function hold(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  return `${process.pid}/${threadId}`;
}
