import type { JobCommand } from '../transport/protocol/commands.js';
import type { JobEndpoint } from '../transport/protocol/endpoint.js';
import { ReplyKind, type Notice } from '../transport/protocol/replies.js';
import { sealError, type SealedError } from '../values/sealed-error.js';
import type { WorkerScope } from './job.js';
import { OpenCount } from './open-count.js';
import type { References } from './references.js';

/** Answers a caller's requests to release references. A release first waits for the open jobs on its reference. */
export class ReferenceReleases {
  /** The count of open jobs, for each reference that has any. */
  readonly #inUse = new Map<number, OpenCount>();

  constructor(
    private readonly references: References,
    private readonly endpoint: JobEndpoint,
    private readonly worker: WorkerScope,
  ) {}

  /** Call as a job on the reference is accepted, and again as the job ends. */
  countJob(ref: number, change: 1 | -1): void {
    const inUse = this.#inUse.get(ref) ?? new OpenCount();
    this.#inUse.set(ref, inUse);
    const openJobs = inUse.add(change);
    if (openJobs === 0) this.#inUse.delete(ref);
  }

  /** Throws for a request that is malformed. A forced release waits for no job. */
  hear({ ref, forced }: Extract<JobCommand, { type: 'release' }>): void {
    if (!Number.isInteger(ref)) throw new TypeError('Malformed release');
    const inUse = forced ? undefined : this.#inUse.get(ref);
    if (inUse) inUse.whenNone(() => this.#release(ref), true);
    else this.#release(ref);
  }

  #release(ref: number): void {
    const answer = (error?: SealedError): void =>
      this.endpoint.send(ReplyKind.Notice, { type: 'released', ref, error } satisfies Notice);
    this.references.release(ref).then(
      () => answer(),
      (error: unknown) => answer(sealError(error, this.worker.check)),
    );
  }
}
