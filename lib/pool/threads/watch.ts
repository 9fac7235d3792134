import { platform } from '../../platform/platform.js';

export const WATCH_STEP_MS = 50;

/**
 * The one timer that looks for waits with no end. It runs only while there is something to wait for. Its users add up
 * its steps instead of reading a clock, so time for which this thread was blocked does not count.
 */
export class Watch {
  #running = false;

  /** @param check says whether to go on */
  constructor(private readonly check: (step: number) => boolean) {}

  start(): void {
    if (this.#running) return;
    this.#running = true;
    const check = (): void => {
      this.#running = false;
      if (this.check(WATCH_STEP_MS)) this.start();
    };
    // After a stall, timers run before the messages that came meanwhile, so those get a turn first.
    platform.timer(() => platform.defer(check), WATCH_STEP_MS, true);
  }
}
