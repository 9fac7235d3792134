import type { PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from './thread-set.js';
import type { Thread, ThreadPool } from './thread.js';

/** A thread that leaves work untaken for this long is passed over until it answers. */
const SUSPECT_MS = 200;
/** After this long it is terminated. */
const GIVE_UP_MS = 5000;

const reason = (): Error =>
  new Error(
    `Its thread did not answer for ${GIVE_UP_MS / 1000} s. An earlier task may have left a timer that never returns`,
  );

/** Finds threads that have no task running and still take none, as when a leftover timer loops for ever. */
export class Liveness {
  /** For how long each has been silent, and how many jobs it had ended when that began. */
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
    const listed = !(this.pool.board?.sweep() ?? true);
    const before = this.#silences;
    this.#silences = new Map();
    for (const thread of [...this.threads.serving, ...this.threads.spares]) {
      const { job, ended, state } = thread;
      const last = before.get(thread);
      const working = job ? thread.channel.hasTaken(job) : last !== undefined && last.ended !== ended;
      if (working || thread.reasonsForSilence > 0) thread.trust();
      else if (state === 'unresponsive' || (state === 'ready' && (job || listed))) {
        // An answer starts the count again.
        const answered = !last || last.ended !== ended || (state === 'ready' && last.ms >= SUSPECT_MS);
        const ms = answered ? 0 : last.ms + step;
        if (answered) thread.trust();
        this.#silences.set(thread, { ms, ended });
        this.#act(thread, ms);
      }
    }
  }

  #act(thread: Thread, ms: number): void {
    if (thread.state === 'ready' && ms >= SUSPECT_MS) this.#passOver(thread);
    else if (ms >= GIVE_UP_MS + thread.channel.readingTime) this.#giveUp(thread);
  }

  /** It may wake at this very moment, so all that it could take is taken back first, and it is spared if that fails. */
  #giveUp(thread: Thread): void {
    const { board } = this.pool;
    this.emptyBoard();
    this.pool.plan();
    const { job } = thread;
    if (board && job && !thread.revoke(job)) return thread.trust();
    thread.abandon(reason());
    if (board && job) this.pool.report(thread, { type: 'returned', job });
  }

  #passOver(thread: Thread): void {
    thread.suspect();
    const { job } = thread;
    const movable =
      job?.observer && job.key === undefined && !job.only && !job.moved && !this.#rerouted.has(job);
    if (!movable || this.pool.settings.maxThreads === 1 || !thread.revoke(job)) return;
    this.#rerouted.add(job);
    this.pool.report(thread, { type: 'returned', job });
  }
}
