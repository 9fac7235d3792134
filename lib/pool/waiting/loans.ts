import type { PoolJob } from '../job/pool-job.js';
import type { Direct } from '../queue/direct.js';
import type { Keys } from '../queue/keys.js';
import type { LoanKind } from './verdicts.js';

/** One place beyond `maxThreads`. It lasts while any of the jobs that it was lent for runs. */
export interface Loan {
  readonly kind: LoanKind;
  readonly waiters: PoolJob[];
  /** See `Guess.beyondBound`. */
  readonly beyondBound?: boolean;
  /** The job that has the place now. */
  job?: PoolJob;
  /** The job that should have the place next. */
  readonly next: () => PoolJob | undefined;
  /** Hears of each job that joins the queue. */
  readonly offer?: (job: PoolJob) => void;
}

/** The places that a pool has lent, and the jobs that use them. `Lender` decides when to add one. */
export class Loans {
  #all: Loan[] = [];

  constructor(private readonly keys: Keys) {}

  get size(): number {
    return this.#all.length;
  }

  /** How many of the loans a job has. */
  inUse(kind?: LoanKind): number {
    return this.#all.filter(loan => loan.job && (kind === undefined || loan.kind === kind)).length;
  }

  /** How many of the loans have a job that is only waiting for a thread. */
  get claimed(): number {
    return this.#all.filter(loan => !loan.job && loan.next()).length;
  }

  /** Unused loans make way for a new one, so that the bounds need count only running jobs. One beyond the bound stays. */
  add(loan: Loan): void {
    const stays = (old: Loan): boolean => (old.beyondBound ? !loan.beyondBound : old.job !== undefined);
    this.#all = [...this.#all.filter(stays), loan];
  }

  offer(job: PoolJob): void {
    for (const loan of this.#all) loan.offer?.(job);
  }

  /** Frees each loan whose job has ended, and takes back each whose waiters have. @returns whether any is left */
  review(): boolean {
    if (this.#all.length === 0) return false;
    for (const loan of this.#all) if (!loan.job?.thread) loan.job = undefined;
    this.#all = this.#all.filter(({ waiters }) => waiters.some(({ observer }) => observer));
    return this.#all.length > 0;
  }

  dispatch(direct: Direct): void {
    for (const loan of this.#all) {
      const job = !loan.job && direct.hasPlace(Infinity) ? loan.next() : undefined;
      const thread = job && (this.keys.threadOf(job) ?? direct.idleThread(job));
      if (!thread) continue;
      loan.job = job;
      direct.send(job, thread);
    }
  }
}
