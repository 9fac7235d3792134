import { takeOrder } from '../../job/waits.js';
import type { Hook } from '../../transport/protocol/commands.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import type { Direct } from './direct.js';
import { bySubscription, JobQueue } from './job-queue.js';

/** What is still to be done on one thread, in this order. */
interface Steps {
  setup?: () => Hook;
  broadcasts: JobQueue;
  retire?: boolean;
}

/** What every thread must do between its tasks, ahead of the queue: take a new `setup`, run a broadcast, or retire. */
export class Maintenance {
  readonly #due = new Map<Thread, Steps>();

  /** The place in subscription order of the latest new `setup` or `recycle()`. */
  lastChange = 0;

  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
  ) {}

  /** While true no thread may help itself to a job, as it could do so before its steps. */
  get pending(): boolean {
    return this.#due.size > 0;
  }

  /** How many of the jobs that are sent are broadcasts, which no new thread would help with. */
  get running(): number {
    let count = 0;
    if (this.pending) for (const { job } of this.#due.keys()) if (job?.only) count++;
    return count;
  }

  /** The threads that are loaded or loading, and that will take another job. */
  members(): Thread[] {
    const { starting, serving, spares } = this.threads;
    return [...serving, ...spares, ...starting].filter(thread => !this.#due.get(thread)?.retire);
  }

  #stepsOf(thread: Thread): Steps {
    const steps = this.#due.get(thread) ?? { broadcasts: new JobQueue(bySubscription) };
    this.#due.set(thread, steps);
    return steps;
  }

  update(setup: () => Hook): void {
    this.lastChange = takeOrder();
    for (const thread of this.members()) this.#stepsOf(thread).setup = setup;
  }

  retire(): void {
    this.lastChange = takeOrder();
    for (const thread of this.members()) this.#stepsOf(thread).retire = true;
  }

  /** Takes a broadcast's job for one thread. */
  add(job: PoolJob): void {
    const thread = job.only as Thread;
    if (thread.hasLeft) job.leaveOut();
    else this.#stepsOf(thread).broadcasts.push(job);
  }

  jobs(): PoolJob[] {
    return [...this.#due.values()].flatMap(({ broadcasts }) => broadcasts.jobs());
  }

  /** For a thread that takes no more jobs. */
  release(thread: Thread): void {
    const steps = this.#due.get(thread);
    this.#due.delete(thread);
    for (const job of steps?.broadcasts.jobs() ?? []) job.leaveOut();
  }

  /** Has each idle thread do its next thing. */
  run(direct: Direct): void {
    for (const [thread, steps] of this.#due) {
      // A job that can't be sent leaves its thread idle for the next step.
      let triedJob = true;
      while (triedJob && direct.isIdle(thread)) triedJob = this.#step(thread, steps, direct);
    }
  }

  /** @returns whether the step was to send a job */
  #step(thread: Thread, steps: Steps, direct: Direct): boolean {
    const { setup, broadcasts, retire } = steps;
    const broadcast = broadcasts.peek();
    const overdue = setup || retire ? this.#overdueJob(thread, broadcast, direct) : undefined;
    if (overdue) {
      direct.send(overdue, thread);
      return true;
    }
    // A thread that is about to retire needs its new setup only for a broadcast.
    if (setup && (broadcast || !retire)) {
      steps.setup = undefined;
      thread.preparedFor = this.lastChange;
      thread.update(setup);
    } else if (broadcast) {
      if (!direct.hasPlace(Infinity)) return false;
      direct.send(broadcast, thread);
    } else if (retire) {
      thread.stop('recycled');
    } else {
      this.#due.delete(thread);
    }
    return broadcast !== undefined;
  }

  /** A job that has waited for this thread's last `setup`, and must not be kept waiting by yet another. */
  #overdueJob(thread: Thread, broadcast: PoolJob | undefined, direct: Direct): PoolJob | undefined {
    if (broadcast && thread.mustRunBeforeNextChange(broadcast) && direct.hasPlace(Infinity)) return broadcast;
    const job = this.threads.serving.includes(thread) ? direct.next(thread) : undefined;
    if (!job || !thread.mustRunBeforeNextChange(job)) return undefined;
    return direct.hasPlace(this.pool.settings.maxThreads) ? job : undefined;
  }
}
