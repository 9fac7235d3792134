import type { SentJob } from '../protocol/channel.js';
import { Flag, seal } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { packEnvelope, postJob, routeOf } from '../protocol/send.js';
import { soon } from '../../platform/timers.js';
import { openBatch } from '../../values/batch.js';
import { checkUnmoved, snapshotAround } from '../../values/copy.js';
import { isPrimitive } from '../../values/kinds.js';
import { isBytes, type Packed } from '../../values/parcel.js';
import { postLabel } from './labels.js';
import { IN_BATCH, NO_JOB, type Jobs } from './messages.js';

/** Small enough for the thread to run one batch while the next is being written. */
const BATCH_JOBS = 128;

/** Sends a connection's jobs in order. Their arguments are copied at once, and those of one tick share a message. */
export class Sender {
  readonly #batch = openBatch();
  #jobs: Jobs = [undefined];
  /** Where in `#jobs` each head is. */
  #heads: number[] = [];
  /**
   * A job that moves something, and each one behind it, by number. They leave at the end of the tick, as React's
   * StrictMode may unsubscribe one and subscribe it again before that.
   */
  readonly #held = new Map<number, { job: SentJob; packed: Packed }>();
  #planned = false;

  constructor(private readonly link: Link) {}

  /**
   * Throws if the arguments can't be sent.
   * @param schedule calls back when the message should leave. Without it, it leaves at once.
   */
  send(number: number, job: SentJob, schedule?: (flush: () => void) => void): void {
    const { target, flags, args } = job;
    const alone = job.live !== undefined || job.copy !== undefined || this.#held.size > 0;
    const inHead = !alone && !job.expiresAt && !job.carried && args.every(isPrimitive);
    const inBatch = !alone && !inHead && schedule !== undefined && (flags & Flag.AutoTransfer) === 0;
    if (!inHead) {
      const written = inBatch
        ? this.#batch.add(seal(job), routeOf(job, this.link.copies))
        : packEnvelope(job, this.link);
      if (typeof written !== 'number') return this.#sendAlone(number, job, written, schedule !== undefined);
    }
    this.#heads.push(this.#jobs.length);
    this.#jobs.push(number, target, flags, job.key, job.ref, inHead ? args.length : IN_BATCH);
    if (inHead) for (const arg of args) this.#jobs.push(arg);
    if (!schedule || this.#batch.full || this.#heads.length === BATCH_JOBS) return this.#postBatch();
    if (this.#planned) return;
    this.#planned = true;
    schedule(this.#flushAsPlanned);
  }

  #sendAlone(number: number, job: SentJob, packed: Packed, mayHold: boolean): void {
    this.#postBatch();
    const isCopied = job.copy !== undefined || isBytes(packed.parcel);
    const moves = !isBytes(packed.parcel) && Boolean(packed.moves?.size);
    if (!mayHold || (!moves && this.#held.size === 0)) return this.#post(number, job, packed);
    const copy = isCopied ? packed : snapshotAround(packed);
    if (this.#held.size === 0) soon(() => this.flush());
    this.#held.set(number, { job, packed: copy });
  }

  #post(number: number, job: SentJob, packed: Packed): void {
    const hasOtherValues = job.live !== undefined || job.lateCarried !== undefined;
    if (packed.risks || hasOtherValues)
      postLabel(this.link, { type: 'label', job: number, opens: true }, packed.risks);
    postJob(this.link, job, number, packed);
  }

  /** True if the job had not left, and now never will. */
  withdraw(number: number): boolean {
    if (this.#held.delete(number)) return true;
    const head = this.#heads.find(place => this.#jobs[place] === number);
    if (head) this.#jobs[head] = NO_JOB;
    return head !== undefined;
  }

  readonly #flushAsPlanned = (): void => {
    this.#planned = false;
    this.#postBatch();
  };

  flush(): void {
    this.#postBatch();
    for (const [number, { job, packed }] of this.#held) {
      try {
        this.#post(number, job, checkUnmoved(packed));
        this.#held.delete(number);
      } catch (error) {
        // That withdraws it.
        job.failToSend(error);
      }
    }
  }

  #postBatch(): void {
    if (this.#heads.length === 0) return;
    const jobs = this.#jobs;
    jobs[0] = this.#batch.take();
    this.#jobs = [undefined];
    this.#heads = [];
    this.link.post(jobs);
  }
}
