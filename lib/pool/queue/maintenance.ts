import { takeOrder } from '../../job/waits.js';
import type { Hook } from '../../protocol/commands.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import type { Dispatcher } from './dispatcher.js';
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
    private readonly dispatcher: Dispatcher,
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
    let steps = this.#due.get(thread);
    if (!steps) this.#due.set(thread, (steps = { broadcasts: new JobQueue(bySubscription) }));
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

  /** Has each idle thread do its next thing. No listed job may be open. */
  run(): void {
    for (const [thread, steps] of this.#due) {
      while (thread.idle && this.#step(thread, steps));
    }
  }

  #step(thread: Thread, steps: Steps): boolean {
    const { setup, broadcasts, retire } = steps;
    const job = broadcasts.peek();
    const overdue = (setup ?? retire) && this.#overdueJob(thread, job);
    if (overdue) this.dispatcher.send(overdue, thread);
    else if (setup && (job || !retire)) {
      steps.setup = undefined;
      thread.preparedFor = this.lastChange;
      thread.update(setup);
    } else if (job && !this.dispatcher.hasPlace(Infinity)) return false;
    else if (job) this.dispatcher.send(job, thread);
    else if (retire) thread.stop('recycled');
    else this.#due.delete(thread);
    return Boolean(overdue ?? job);
  }

  #overdueJob(thread: Thread, broadcast: PoolJob | undefined): PoolJob | undefined {
    const { dispatcher } = this;
    if (broadcast && thread.owesTurnTo(broadcast) && dispatcher.hasPlace(Infinity)) return broadcast;
    const job = this.threads.serving.includes(thread) ? dispatcher.next(thread) : undefined;
    return job && thread.owesTurnTo(job) && dispatcher.hasPlace(this.pool.settings.maxThreads)
      ? job
      : undefined;
  }
}
