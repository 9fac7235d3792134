import { platform } from '../platform/platform.js';
import { afterWaiting } from '../platform/timers.js';

/** With no teardown to lose, a thread that a leftover timer is hogging is soon given up on. */
const ANSWER_MS = 1000;
/** It covers the worker's own wait for pending writes. */
const EXIT_MS = 3000;
/** For either of those in a thread with a teardown, and for a teardown that holds up a task or the program's end. */
export const TEARDOWN_MS = 30_000;

/** The steps of one thread's orderly stop, each with its limit: to be heard, to run `teardown`, and to exit. */
export class Shutdown {
  #clear: () => void;
  /** When `teardown` began, while it runs with no limit. */
  #unlimitedSince: number | undefined;
  #alwaysLimited = false;

  /** @param giveUp terminates the thread */
  constructor(
    private readonly settings: { readonly teardown?: unknown; readonly stopTimeout?: number },
    private readonly giveUp: (error?: Error) => void,
  ) {
    const { teardown, stopTimeout } = settings;
    const unheard = (): void =>
      giveUp(teardown ? new Error('The thread was too busy to begin its teardown.') : undefined);
    this.#clear = afterWaiting(
      teardown ? Math.min(stopTimeout || Infinity, TEARDOWN_MS) : ANSWER_MS,
      unheard,
    );
  }

  heard(): void {
    const { teardown, stopTimeout } = this.settings;
    if (!teardown) return;
    this.clear();
    if (stopTimeout === undefined) this.#unlimitedSince = platform.now();
    else this.#giveUpIn(stopTimeout, stopTimeout);
    if (this.#alwaysLimited) this.limitTeardown();
  }

  /** The program can't end until this thread has gone, whether its teardown has begun or is still to begin. */
  limitForProgramEnd(): void {
    this.#alwaysLimited = true;
    this.limitTeardown();
  }

  /** For a thread that has yet to answer, and is known to have nothing to lose if it never does. */
  expectPromptAnswer(): void {
    this.clear();
    this.#clear = afterWaiting(ANSWER_MS, () => this.giveUp());
  }

  /** A task can't start until this thread has gone. */
  limitTeardown(): void {
    const since = this.#unlimitedSince;
    if (since === undefined) return;
    this.clear();
    this.#giveUpIn(Math.max(1, since + TEARDOWN_MS - platform.now()), TEARDOWN_MS);
  }

  #giveUpIn(left: number, limit: number): void {
    this.#clear = afterWaiting(left, () =>
      this.giveUp(new Error(`teardown ran for more than ${limit} ms. Raise stopTimeout.`)),
    );
  }

  tornDown(): void {
    this.clear();
    this.#clear = afterWaiting(this.settings.teardown ? TEARDOWN_MS : EXIT_MS, () => this.giveUp());
  }

  clear(): void {
    this.#unlimitedSince = undefined;
    this.#clear();
  }
}
