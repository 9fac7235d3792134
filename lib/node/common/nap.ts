export function nap(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Blocks this thread until `done` says so, asking less often as time goes on. */
export function pollUntil(done: () => boolean): void {
  for (let ms = 0.1; !done(); ms = Math.min(ms * 2, 10)) nap(ms);
}
