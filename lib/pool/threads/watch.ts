import { platform } from '../../platform/platform.js';

export const WATCH_STEP_MS = 50;

/**
 * The one timer that looks for waits with no end. It runs only while there is something to wait for. Its users add up
 * its steps instead of reading a clock, so time for which this thread was blocked does not count.
 */
export class Watch {
  #running = false;

  /** @param isWaiting whether the pool waits for anything */
  constructor(
    private readonly check: (step: number) => void,
    private readonly isWaiting: () => boolean,
  ) {}

  start(): void {
    if (this.#running) return;
    this.#running = true;
    const check = (): void => {
      this.#running = false;
      this.check(WATCH_STEP_MS);
      if (this.isWaiting()) this.start();
    };
    // After a stall, timers run before the messages that came meanwhile, so those get a turn first. An idle pool takes
    // no such turn, which an ending program would take for new work.
    platform.timer(() => (this.isWaiting() ? platform.defer(check) : check()), WATCH_STEP_MS, true);
  }
}
