import type { SharedEndpoint } from '../transport/shared-memory/shared-endpoint.js';
import { platform } from '../platform/platform.js';
import type { JobCommand, WAKE_UP } from '../transport/protocol/commands.js';
import { Unreadable } from '../values/parcel.js';
import { WorkerJob, type WorkerScope } from './job.js';
import type { Runner } from './runner.js';

/** The longest that a thread runs tasks back to back before its own timers and sockets get a turn. */
const TURN_MS = 2;

/** Runs jobs from a pool's shared memory, one at a time. */
export class BoardRunner implements Runner {
  #job: WorkerJob | undefined;
  #turnEnds = 0;
  #turnOver = false;
  #paused = true;
  /** Set inside the loop, and while it is due to go on after a turn of the event loop. */
  #looping = false;

  constructor(
    readonly endpoint: SharedEndpoint,
    private readonly worker: WorkerScope,
  ) {}

  hear(message: JobCommand | Unreadable | typeof WAKE_UP): void {
    const job = this.#job;
    if (message instanceof Unreadable) {
      if (job?.live) job.fault('arguments', message.error);
      else this.endpoint.offer(message);
    } else if (message?.type === 'job') this.endpoint.offer(message);
    else if (message?.type === 'live') job?.live?.hear(message);
    if (job) job.reactSoon();
    else if (!this.#looping) this.#beginTurn();
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    if (!this.#looping) this.#beginTurn();
  }

  whenIdle(callback: () => void): void {
    callback();
  }

  readonly #ended = (time: number): void => {
    this.#job = undefined;
    this.#turnOver = time >= this.#turnEnds;
    if (!this.#looping) this.#loop();
  };

  readonly #beginTurn = (): void => {
    this.#turnEnds = platform.now() + TURN_MS;
    this.#turnOver = false;
    this.#loop();
  };

  #loop(): void {
    this.#looping = true;
    while (!this.#job && !this.#paused) {
      if (this.#turnOver) return platform.defer(this.#beginTurn);
      const spec = this.endpoint.take();
      if (spec) {
        this.#job = new WorkerJob(this.worker, this.endpoint, spec, this.#ended);
        void this.#job.start();
      } else if (!this.endpoint.lookForMore()) break;
    }
    this.#looping = false;
    if (!this.#job) return;
    this.endpoint.suspend();
    // A cancellation that came before the endpoint was suspended brought no message.
    if (this.#job.isCancelled()) this.#job.reactSoon();
  }
}
