import type { PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from './thread-set.js';
import type { Thread, ThreadPool } from './thread.js';

/** A thread that leaves work untaken for this long is passed over until it answers. */
const SUSPECT_MS = 200;
/** A thread that stays silent for this long is terminated. */
const GIVE_UP_MS = 5000;

const reason = (): Error =>
  new Error(
    `Its thread did not answer for ${GIVE_UP_MS / 1000} s. An earlier task may have left a timer that never returns`,
  );

/** Finds threads that have no task running and still take none, as when a leftover timer loops for ever. */
export class Liveness {
  /** For how long each thread has been silent, and how many jobs it had ended when that began. */
  #silences = new Map<Thread, { ms: number; ended: number }>();
  /** A job changes threads once, or it could pass for ever between two that are only slow to answer. */
  readonly #rerouted = new WeakSet<PoolJob>();

  /** @param emptyBoard takes back the jobs that were written ahead */
  constructor(
    private readonly threads: ThreadSet,
    private readonly pool: ThreadPool,
    private readonly emptyBoard: () => unknown,
  ) {}

  /** @param step the ms since the last check for which the pool could listen */
  check(step: number): void {
    const isBoardEmpty = this.pool.board?.sweep() ?? true;
    const before = this.#silences;
    this.#silences = new Map();
    for (const thread of [...this.threads.serving, ...this.threads.spares]) {
      const { job, ended, state } = thread;
      const last = before.get(thread);
      const hasEndedJob = last !== undefined && last.ended !== ended;
      const isWorking = job ? thread.channel.hasTaken(job) : hasEndedJob;
      const leavesWorkUntaken = state === 'ready' && (job !== undefined || !isBoardEmpty);
      if (isWorking || thread.reasonsForSilence > 0) {
        thread.trust();
      } else if (state === 'unresponsive' || leavesWorkUntaken) {
        // A thread that was suspected, and is ready again, has answered its ping.
        const startsAfresh = !last || hasEndedJob || (state === 'ready' && last.ms >= SUSPECT_MS);
        const ms = startsAfresh ? 0 : last.ms + step;
        if (startsAfresh) thread.trust();
        this.#silences.set(thread, { ms, ended });
        this.#act(thread, ms);
      }
    }
  }

  #act(thread: Thread, ms: number): void {
    if (thread.state === 'ready' && ms >= SUSPECT_MS) this.#passOver(thread);
    else if (ms >= GIVE_UP_MS + thread.channel.readingTime) this.#giveUp(thread);
  }

  /** The thread may wake at this very moment. So every job that it could take is taken back first, or else it is spared. */
  #giveUp(thread: Thread): void {
    const { board } = this.pool;
    this.emptyBoard();
    this.pool.plan();
    const { job } = thread;
    if (board && job && !thread.revoke(job)) return thread.trust();
    thread.abandon(reason());
    if (board && job) this.pool.report(thread, { type: 'returned', job });
  }

  #couldRunElsewhere(job: PoolJob): boolean {
    if (!job.observer || this.#rerouted.has(job) || this.pool.settings.maxThreads === 1) return false;
    return job.key === undefined && !job.only && !job.moved;
  }

  #passOver(thread: Thread): void {
    thread.suspect();
    const { job } = thread;
    if (!job || !this.#couldRunElsewhere(job)) return;
    if (!thread.revoke(job)) return;
    this.#rerouted.add(job);
    this.pool.report(thread, { type: 'returned', job });
  }
}
