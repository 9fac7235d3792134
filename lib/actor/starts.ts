// Tells a supervisor what it has started. Any operator may stand between it and `spawn`, so it can't ask its Observable.

let teardowns = 0;

/** Call when an actor that has a `teardown` is subscribed. */
export function noteTeardown(): void {
  teardowns++;
}

/** Whether `subscribe` starts an actor that has a `teardown` before it returns. */
export function startsTeardown(subscribe: () => void): boolean {
  const before = teardowns;
  subscribe();
  return teardowns !== before;
}
