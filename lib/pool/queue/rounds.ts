import type { Hook } from '../../channel/protocol.js';
import { leaveOut } from '../job/cancellation.js';
import type { Job } from '../job/job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import type { Dispatcher } from './dispatcher.js';
import { bySubscription, JobQueue } from './order.js';

/** What is still to be done on one thread, in this order. */
interface Visit {
  setup?: () => Hook;
  broadcasts: JobQueue;
  retire?: boolean;
}

/** What every thread must do between its tasks, ahead of the queue: take a new `setup`, run a broadcast, or retire. */
export class Rounds {
  readonly #visits = new Map<Thread, Visit>();

  constructor(
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** While true no thread may help itself to a job, as it could do so before its visit. */
  get pending(): boolean {
    return this.#visits.size > 0;
  }

  /** How many of the jobs that are sent are broadcasts, which no new thread would help with. */
  get running(): number {
    let count = 0;
    if (this.pending) for (const { job } of this.#visits.keys()) if (job?.only) count++;
    return count;
  }

  /** The threads that are loaded or loading, and that will take another job. */
  members(): Thread[] {
    const { starting, serving, spares } = this.threads;
    return [...serving, ...spares, ...starting].filter(thread => !this.#visits.get(thread)?.retire);
  }

  #visit(thread: Thread): Visit {
    let visit = this.#visits.get(thread);
    if (!visit) this.#visits.set(thread, (visit = { broadcasts: new JobQueue(bySubscription) }));
    return visit;
  }

  update(setup: () => Hook): void {
    for (const thread of this.members()) this.#visit(thread).setup = setup;
  }

  retire(): void {
    for (const thread of this.members()) this.#visit(thread).retire = true;
  }

  /** Takes a broadcast's job for one thread. */
  add(job: Job): void {
    const thread = job.only as Thread;
    if (thread.state === 'stopping' || thread.state === 'exited') leaveOut(job);
    else this.#visit(thread).broadcasts.push(job);
  }

  jobs(): Job[] {
    return [...this.#visits.values()].flatMap(({ broadcasts }) => broadcasts.jobs());
  }

  /** For a thread that takes no more jobs. */
  release(thread: Thread): void {
    const visit = this.#visits.get(thread);
    this.#visits.delete(thread);
    for (const job of visit?.broadcasts.jobs() ?? []) leaveOut(job);
  }

  /** Has each idle thread do its next thing. No listed job may be open. */
  run(): void {
    for (const [thread, visit] of this.#visits) {
      while (thread.idle && this.#step(thread, visit));
    }
  }

  #step(thread: Thread, visit: Visit): boolean {
    const { setup, broadcasts, retire } = visit;
    const job = broadcasts.peek();
    visit.setup = undefined;
    if (setup && (job || !retire)) thread.update(setup);
    else if (job && !this.dispatcher.hasPlace(Infinity)) return false;
    else if (job) this.dispatcher.send(job, thread);
    else if (retire) thread.stop('recycled');
    else this.#visits.delete(thread);
    return job !== undefined;
  }
}
