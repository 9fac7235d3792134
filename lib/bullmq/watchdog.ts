import type { PostOffice } from './post-office.js';
import type { RemoteJob } from './remote-job.js';

/** How many waiting jobs are looked at in one beat, besides those that have been seen running. */
const SAMPLE = 1000;

/**
 * Finds a client's jobs that will never answer. BullMQ's own stall check needs a server that is alive and has
 * room, so the client reads the same locks itself.
 */
export class Watchdog {
  /** Jobs seen running. One that has since stalled is back among the waiting, where only its id finds it. */
  #started: string[] = [];
  #suspects = new Set<string>();
  #rotation: Iterator<RemoteJob, undefined> | undefined;

  constructor(private readonly runs: Map<string, RemoteJob>) {}

  async check(office: PostOffice, client: string): Promise<void> {
    const known = [...this.#started, ...this.#suspects].filter(id => this.runs.has(id));
    const [active, lost] = await office.inspect(client, [...new Set([...known, ...this.#sample()])]);
    this.#started = [...new Set([...known, ...active])];
    // A job is also gone when it has just finished and its result is on the way. So it takes two sightings,
    // and the verdict goes through the mailbox, behind anything that the server sent.
    const confirmed = lost.filter(id => this.#suspects.has(id));
    this.#suspects = new Set(lost);
    if (confirmed.length > 0) await office.toClient(client, { lost: confirmed });
  }

  #sample(): string[] {
    const ids: string[] = [];
    for (let left = Math.min(SAMPLE, this.runs.size); left > 0; left--) {
      const run = this.#rotation?.next().value ?? (this.#rotation = this.runs.values()).next().value!;
      if (run.added) ids.push(run.id);
    }
    return ids;
  }
}
