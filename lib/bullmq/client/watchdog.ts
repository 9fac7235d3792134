import type { Mailboxes } from '../redis/mailboxes.js';
import type { RemoteJob } from './remote-job.js';

/** How many waiting jobs are looked at in one beat, besides those that have been seen active. */
const SAMPLE = 1000;

/**
 * Finds a client's jobs that no server will ever ask about, as Redis has lost them or their server died first. BullMQ's
 * own stall check needs a server that is alive and has room, so the client reads the same locks itself.
 */
export class Watchdog {
  /** Jobs seen active. One that has since stalled is back among the waiting, where only its id finds it. */
  #started: string[] = [];
  #suspects = new Set<string>();
  #rotation: Iterator<string, undefined> | undefined;

  constructor(private readonly jobs: Map<string, RemoteJob>) {}

  async check(mailboxes: Mailboxes, client: string): Promise<RemoteJob[]> {
    const unasked = (id: string): boolean =>
      this.jobs.get(id)?.stage === 'added' && !this.jobs.get(id)!.holder;
    const known = [...this.#started, ...this.#suspects].filter(unasked);
    const [active, lost] = await mailboxes.inspect(client, [
      ...new Set([...known, ...this.#sample().filter(unasked)]),
    ]);
    this.#started = [...new Set([...known, ...active])];
    // A job is also gone when a server has just refused it, and the reason is on its way. So it takes two sightings.
    const confirmed = new Set(lost.filter(id => this.#suspects.has(id) && unasked(id)));
    this.#suspects = new Set(lost);
    return [...confirmed].map(id => this.jobs.get(id)!);
  }

  #sample(): string[] {
    const ids: string[] = [];
    for (let left = Math.min(SAMPLE, this.jobs.size); left > 0; left--) ids.push(this.#nextInRotation());
    return ids;
  }

  /** Gives the next job's id, and starts again after the last. There must be at least one job. */
  #nextInRotation(): string {
    const id = this.#rotation?.next().value;
    if (id !== undefined) return id;
    this.#rotation = this.jobs.keys();
    return this.#rotation.next().value!;
  }
}
