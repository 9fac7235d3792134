// The server's half of version 2. Redis may deliver a job twice, and lose or repeat any mail. So each delivery gets a
// ticket, the job starts only if its client allows that ticket, and replies are kept until the client has them.
import type { ColdTask } from '../task/task.js';
import type { Answer, Reply } from './format.js';
import type { Outbox } from './outbox.js';
import { BEAT_MS, PRESENCE_MS } from './post-office.js';
import { ServedJob } from './served-job.js';
import type { Slots } from './slots.js';

/** Longer than a client waits for a silent server, so that a job that is dropped has no subscriber left. */
const SILENT_BEATS = PRESENCE_MS / BEAT_MS;

interface Ticket {
  readonly job: ServedJob;
  /** Unset once it has been allowed or given back. */
  task: ColdTask | undefined;
  /** How many replies the client is known to have, and those that were sent after them. */
  received: number;
  readonly unconfirmed: Reply[];
  silentBeats: number;
  /** Set if it was given back to a client that seems to have gone. */
  abandoned?: true;
}

export class Tickets {
  readonly #open = new Map<number, Ticket>();
  #count = 0;

  constructor(
    private readonly outbox: Outbox,
    private readonly slots: Slots,
  ) {}

  /** Whether a client has yet to confirm a task's replies. */
  get pending(): boolean {
    return [...this.#open.values()].some(({ abandoned }) => !abandoned);
  }

  /** Asks for leave to run a job. */
  open(id: string, client: string, name: string, task: ColdTask): ServedJob {
    const number = ++this.#count;
    const job = new ServedJob(id, client, name, reply => {
      reply[4] = number;
      ticket.unconfirmed.push(reply);
      this.outbox.add(client, reply);
    });
    const ticket: Ticket = { job, task, received: 0, unconfirmed: [], silentBeats: 0 };
    this.#open.set(number, ticket);
    this.#ask(number, ticket);
    return job;
  }

  #ask(number: number, { job, received, unconfirmed }: Ticket): void {
    this.outbox.add(job.client, [job.id, received + unconfirmed.length, 'ask', '', number]);
  }

  hear(answer: Answer): void {
    const ticket = this.#open.get(answer[0]);
    if (!ticket) return;
    if (answer.length === 1) return this.#close(answer[0], ticket);
    const [, received, credit, resend, waitLeft] = answer;
    const { job, task, unconfirmed } = ticket;
    ticket.silentBeats = 0;
    ticket.task = undefined;
    if (task) this.slots.add(job, task, waitLeft);
    ticket.received += unconfirmed.splice(0, received - ticket.received).length;
    if (resend) for (const reply of unconfirmed) this.outbox.add(job.client, reply);
    job.credit(credit);
  }

  #close(number: number, { job }: Ticket): void {
    this.#open.delete(number);
    job.stop();
  }

  /** Redis has no sign of the client that these were for. It is dead, or the sign was lost and it will want these jobs back. */
  giveBackUnallowed(replies: Reply[]): void {
    for (const reply of replies) {
      const ticket = this.#open.get(reply[4] ?? 0);
      if (!ticket?.task || ticket.job.over) continue;
      // A dead client may have left any amount of arguments.
      ticket.task = undefined;
      ticket.abandoned = true;
      ticket.job.giveBack();
    }
  }

  /** Asking again shows each side that the other is alive, and shows the client if it has missed a reply. */
  beat(): void {
    for (const [number, ticket] of this.#open) {
      if (ticket.silentBeats++ < SILENT_BEATS) this.#ask(number, ticket);
      else this.#close(number, ticket);
    }
  }

  stop(): void {
    for (const [number, ticket] of this.#open) this.#close(number, ticket);
  }
}
