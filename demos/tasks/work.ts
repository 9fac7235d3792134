/** Keeps a core busy for `ms`, and now and then fails. */
export function work(ms: number): void {
  for (const end = performance.now() + ms; performance.now() < end;);
  if (Math.random() < 0.02) throw new Error('bad luck');
}
