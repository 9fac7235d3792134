import { BatchWriter } from '../channel/batch.js';
import { HEAD_LENGTH, NO_JOB, type ActorCommand, type Heads } from '../channel/actor-protocol.js';
import { Flag, type JobSpec, type Link } from '../channel/protocol.js';
import { fitTo, packArguments, postJob } from '../channel/send.js';
import { platform, soon } from '../platform.js';
import { sendPacked } from '../values/parcel.js';

/** Small enough for the thread to run one batch while the next is being written. */
const BATCH_JOBS = 128;

/** Sends an actor's jobs in order. Their arguments are copied at once, and those of one tick share a message. */
export class Sender {
  readonly #batch = new BatchWriter(true);
  #heads: Heads = [];
  #planned = false;

  constructor(private readonly link: Link) {}

  /**
   * Throws if the arguments can't be sent.
   * @param patient whether the thread has so much to do that this can wait for a turn of the event loop
   */
  send(number: number, spec: JobSpec, patient: boolean): void {
    const alone = spec.live !== undefined || (spec.flags & Flag.AutoTransfer) !== 0;
    const written = alone ? packArguments(spec) : this.#batch.add(spec.args);
    if (typeof written !== 'number') {
      this.#flush();
      return sendPacked(fitTo(this.link, written), postJob(this.link, spec, number));
    }
    this.#heads.push(number, spec.target, spec.flags);
    if (this.#batch.full || this.#batch.count === BATCH_JOBS) return this.#flush();
    if (this.#planned) return;
    this.#planned = true;
    (patient ? platform.defer : soon)(this.#flushAsPlanned);
  }

  /** True if the job had not left, and now never will. */
  withdraw(number: number): boolean {
    const heads = this.#heads;
    for (let i = heads.length - HEAD_LENGTH; i >= 0; i -= HEAD_LENGTH) {
      if (heads[i] !== number) continue;
      heads[i] = NO_JOB;
      return true;
    }
    return false;
  }

  readonly #flushAsPlanned = (): void => {
    this.#planned = false;
    this.#flush();
  };

  #flush(): void {
    const [heads, batch] = [this.#heads, this.#batch.take()];
    if (!batch) return;
    this.#heads = [];
    this.link.post({ type: 'jobs', heads, batch } satisfies ActorCommand);
  }
}
