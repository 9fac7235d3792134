import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions, Job as QueuedJob, Worker } from 'bullmq';
import { platform } from '../../platform/platform.js';
import { isFull, keepToDatabase, RETRY_MS, type QueueOptions } from '../redis/connection.js';
import { clientsOf, disconnect, ignoreErrorsAfterClose, limitClose, limitWaits } from '../redis/dialects.js';
import type { Mailboxes } from '../redis/mailboxes.js';
import { bullmq } from '../redis/package.cjs';

/** A dead server's locks lapse after this long. A live one renews them well before. */
const LOCK_MS = 6000;
/** How long an idle worker waits on Redis at a time, in seconds. It is well within the deadline for an answer. */
const WAIT_S = 2;
/** How often a server that takes no jobs looks whether it can again. */
const POLL_MS = 50;
/** A server pauses for each job that it passes on, and rests once only such jobs are left, to leave Redis to the others. */
const PASS_MS = 2;
const REST_MS = 250;
const MAX_PASSED = 10_000;

export interface IntakeOwner {
  readonly mailboxes: Promise<Mailboxes>;
  /** Whether it should take another job now. */
  canTake(): Promise<boolean>;
  process(job: QueuedJob<unknown>): Promise<void>;
  report(error: unknown): void;
}

/** BullMQ's worker, which takes a job only when its server can use one, and even if Redis is full. */
export class Intake extends bullmq.Worker<unknown> {
  readonly #passed = new Set<string | undefined>();
  readonly #stopWaitingForJobs = limitClose(this);
  #restUntil = 0;

  constructor(
    { queue, prefix = 'bull' }: QueueOptions,
    connection: ConnectionOptions,
    concurrency: number,
    private readonly owner: IntakeOwner,
  ) {
    super(queue, job => owner.process(job), {
      connection,
      prefix,
      // BullMQ's loop never yields if its connection has been refused, so it starts only once that is known not to be.
      autorun: false,
      concurrency,
      drainDelay: WAIT_S,
      lockDuration: LOCK_MS,
      lockRenewTime: LOCK_MS / 3,
      stalledInterval: LOCK_MS / 2,
      // A version 1 job whose server died has perhaps run. A later one is added again by its client, if it has not.
      maxStalledCount: 0,
      runRetryDelay: RETRY_MS,
    });
    ignoreErrorsAfterClose(this);
    limitWaits(this, WAIT_S * 1000);
    for (const client of clientsOf(this)) keepToDatabase(client);
  }

  /** Stops its loop and its timers, and disconnects. It waits for nothing, even if an orderly `close` has begun. */
  abandon(): void {
    this.#stopWaitingForJobs();
    this.close(true).catch(() => {});
    disconnect(this);
  }

  /** BullMQ takes each job by this, unless it gets it along with finishing another. */
  protected override async moveToActive(
    ...args: Parameters<Worker['moveToActive']>
  ): ReturnType<Worker<unknown>['moveToActive']> {
    const take = (): ReturnType<Worker<unknown>['moveToActive']> => super.moveToActive(...args);
    const mailboxes = await this.owner.mailboxes;
    try {
      if (!(await this.#waitUntilWanted(mailboxes))) return undefined as never;
      return await take().catch(async (error: unknown) => {
        if (!isFull(error)) throw error;
        this.owner.report(error);
        await mailboxes.unblock();
        return take();
      });
    } catch (error) {
      // BullMQ would try again at once.
      if (!this.closing) await sleep(RETRY_MS);
      throw error;
    }
  }

  /** @returns false if it is closing */
  async #waitUntilWanted(mailboxes: Mailboxes): Promise<boolean> {
    for (let first = true; !this.closing; first = false) {
      if (platform.now() >= this.#restUntil && (await this.owner.canTake())) return true;
      // It may have used up the signal that a job is waiting.
      if (first) mailboxes.wake().catch(() => {});
      await sleep(POLL_MS);
    }
    return false;
  }

  /** Puts a job behind the others of its priority, for a server that can run it. It throws what tells BullMQ so. */
  async pass(job: QueuedJob<unknown>): Promise<never> {
    const metAgain = this.#passed.has(job.id);
    // Its priority may be bringing it back ahead of jobs that this server can run, so it steps out of the line for a moment.
    const stepsOut = metAgain && (await (await this.owner.mailboxes).anyWaiting());
    if ((metAgain && !stepsOut) || this.#passed.size >= MAX_PASSED) {
      this.#passed.clear();
      this.#restUntil = platform.now() + REST_MS;
    }
    this.#passed.add(job.id);
    await job.moveToDelayed(Date.now() + (stepsOut ? REST_MS : 0), job.token);
    // So that it depends on no server's clock. This fails if another has promoted it already.
    if (!stepsOut) await job.promote().catch(() => {});
    await sleep(PASS_MS);
    throw new bullmq.DelayedError();
  }
}
