import { Stage, type PoolJob } from '../job/pool-job.js';
import { byPriority, JobQueue } from './job-queue.js';
import { Keys } from './keys.js';

/** Every place in which a pool's job can wait for a thread, apart from the board. */
export class WaitingJobs {
  /** Jobs that any thread may run. */
  readonly queue = new JobQueue();
  /** Jobs with a new key or a live argument. They wait for a thread that has no key, as a key stays where it lands. */
  readonly newKeys = new JobQueue();
  /** Jobs that are the arguments of jobs that have yet to start. */
  readonly deferred = new JobQueue();
  /** Jobs that wait for the thread of their key, or for an earlier job with that key. */
  readonly keys: Keys;

  /** @param enqueue takes a job whose key has no thread yet */
  constructor(enqueue: (job: PoolJob) => void) {
    this.keys = new Keys(enqueue);
  }

  /** Whether a job waits for a thread, on the board or here. */
  readonly includes = ({ state: { stage, place } }: PoolJob): boolean =>
    (stage === Stage.Queued || stage === Stage.Listed) && place !== this.deferred;

  /** Whether some job must have one particular thread, or one that has no key. */
  get needParticularThreads(): boolean {
    return this.newKeys.size > 0 || this.keys.pinned > 0;
  }
}

/** Whichever of the two is to start first. */
export function firstOf(a: PoolJob | undefined, b: PoolJob | undefined): PoolJob | undefined {
  if (!a || !b) return a ?? b;
  return byPriority(a, b) ? a : b;
}
