import { platform } from '../../platform/platform.js';
import { READ_PER_WRITE, type SentJob, type SerialChannel } from '../protocol/channel.js';
import { Flag } from '../protocol/jobs.js';
import { Connection } from './connection.js';

/** A connection to a pool's worker that shares no memory. A message can't be taken back, so it is sent one job at a time. */
export class SerialConnection<J extends SentJob> extends Connection<J> implements SerialChannel<J> {
  readingTime = 0;
  #since = 0;

  protected override post(number: number, job: J): void {
    const before = platform.now();
    // Otherwise a worker that never hears a job would look like one that is running it.
    job.flags |= Flag.Announce;
    this.sender.send(number, job);
    this.#since = platform.now();
    this.readingTime = READ_PER_WRITE * (this.#since - before);
  }

  override runningSince(): number {
    return this.#since;
  }

  hasTaken(job: J): boolean {
    return job.lastArrived !== undefined;
  }

  commitToTerminate(job: J): boolean {
    return !this.finished(job);
  }
}
