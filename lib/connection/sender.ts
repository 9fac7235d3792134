import { Flag, seal, type OutgoingJob } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { packEnvelope, postJob, routeOf } from '../protocol/send.js';
import { openBatch } from '../values/batch.js';
import { isPrimitive } from '../values/kinds.js';
import { IN_BATCH, NO_JOB, type Jobs } from './messages.js';

/** Small enough for the thread to run one batch while the next is being written. */
const BATCH_JOBS = 128;

/** Sends a connection's jobs in order. Their arguments are copied at once, and those of one tick share a message. */
export class Sender {
  readonly #batch = openBatch();
  #jobs: Jobs = [undefined];
  /** Where in `#jobs` each head is. */
  #heads: number[] = [];
  #planned = false;

  constructor(private readonly link: Link) {}

  /**
   * Throws if the arguments can't be sent.
   * @param schedule calls back when the message should leave. Without it, it leaves at once.
   */
  send(number: number, spec: OutgoingJob, schedule?: (flush: () => void) => void): void {
    const { target, flags, args, live } = spec;
    const inHead = !live && !spec.expiresAt && !spec.carried && !spec.copy && args.every(isPrimitive);
    const alone =
      !schedule || spec.copy !== undefined || live !== undefined || (flags & Flag.AutoTransfer) !== 0;
    const route = routeOf(spec, this.link.copies);
    const written = inHead ? 0 : alone ? packEnvelope(spec, this.link) : this.#batch.add(seal(spec), route);
    if (typeof written !== 'number') {
      this.flush();
      postJob(this.link, spec, number, written);
      return;
    }
    this.#heads.push(this.#jobs.length);
    this.#jobs.push(number, target, flags, spec.key, spec.ref, inHead ? args.length : IN_BATCH);
    if (inHead) for (const arg of args) this.#jobs.push(arg);
    if (!schedule || this.#batch.full || this.#heads.length === BATCH_JOBS) return this.flush();
    if (this.#planned) return;
    this.#planned = true;
    schedule(this.#flushAsPlanned);
  }

  /** True if the job had not left, and now never will. */
  withdraw(number: number): boolean {
    const head = this.#heads.find(place => this.#jobs[place] === number);
    if (head) this.#jobs[head] = NO_JOB;
    return head !== undefined;
  }

  readonly #flushAsPlanned = (): void => {
    this.#planned = false;
    this.flush();
  };

  flush(): void {
    if (this.#heads.length === 0) return;
    const jobs = this.#jobs;
    jobs[0] = this.#batch.take();
    this.#jobs = [undefined];
    this.#heads = [];
    this.link.post(jobs);
  }
}
