// The server's half of version 2. Redis may deliver a job twice, and lose or repeat any mail. So each delivery gets a
// number, the job starts only if its client allows that one, and replies are kept until the client has them.
import { platform } from '../../platform/platform.js';
import type { ColdTask } from '../../task/task.js';
import type { Answer, StoredReply } from '../format/format.js';
import { BEAT_MS } from '../redis/mailboxes.js';
import { PRESENCE_MS } from '../redis/scripts.js';
import type { ReplyBatcher } from './reply-batcher.js';
import { ServedJob } from './served-job.js';
import type { Slots } from './slots.js';

/** Longer than a client waits for a silent server, so that a job that is dropped has no subscriber left. */
const SILENT_BEATS = PRESENCE_MS / BEAT_MS;
/** A client that leaves a question this long is blocked or dead, and must not hold up the others. */
const OVERDUE_MS = 750;
/** A client gives up on its server 9 s after its yes at the soonest, so a job that was asked about longer ago is given back. */
const START_MS = 8000;

interface Delivery {
  readonly job: ServedJob;
  readonly askedAt: number;
  /** Unset once it has been allowed or given back. */
  task: ColdTask | undefined;
  /** How many replies the client is known to have, and those that were sent after them. */
  received: number;
  readonly unconfirmed: StoredReply[];
  silentBeats: number;
  /** Set if it was given back to a client that seems to have gone. */
  abandoned?: true;
}

export class Deliveries {
  readonly #open = new Map<number, Delivery>();
  readonly #overdue = new Set<Delivery>();
  #count = 0;
  #draining = false;

  constructor(
    private readonly batcher: ReplyBatcher,
    private readonly slots: Slots,
  ) {}

  /** Whether a client has yet to confirm a task's replies. */
  get pending(): boolean {
    return [...this.#open.values()].some(({ abandoned }) => !abandoned);
  }

  /** Asks for leave to run a job. */
  open(id: string, client: string, name: string, task: ColdTask): ServedJob {
    this.#count++;
    const number = this.#count;
    const job = new ServedJob(id, client, name, reply => {
      reply[4] = number;
      delivery.unconfirmed.push(reply);
      this.batcher.add(client, reply);
    });
    const delivery: Delivery = {
      job,
      task,
      askedAt: platform.now(),
      received: 0,
      unconfirmed: [],
      silentBeats: 0,
    };
    // With no question to answer, the client can't allow it. So if this reply is lost, it just finds its job gone.
    if (this.#draining || this.#isOverdue(client)) job.giveBack();
    else {
      this.#open.set(number, delivery);
      this.#ask(number, delivery);
    }
    return job;
  }

  #isOverdue(client: string): boolean {
    for (const { job } of this.#overdue) if (job.client === client) return true;
    return false;
  }

  #ask(number: number, { job, received, unconfirmed }: Delivery): void {
    this.batcher.add(job.client, [job.id, received + unconfirmed.length, 'ask', '', number]);
  }

  hear(answer: Answer): void {
    const delivery = this.#open.get(answer[0]);
    if (!delivery) return;
    if (answer.length === 1) return this.#close(answer[0], delivery);
    const [, received, credit, resend, waitLeft, loop] = answer;
    const { job, task, askedAt, unconfirmed } = delivery;
    this.#overdue.delete(delivery);
    delivery.silentBeats = 0;
    delivery.task = undefined;
    job.holds = loop !== undefined;
    if (loop === 'moving') job.stillBeats = 0;
    if (loop === 'stuck') this.slots.stepAside(job);
    if (task) this.slots.add(job, task, waitLeft ?? Infinity, askedAt + START_MS);
    delivery.received += unconfirmed.splice(0, received - delivery.received).length;
    if (resend) for (const reply of unconfirmed) this.batcher.add(job.client, reply);
    job.credit(credit);
  }

  #close(number: number, delivery: Delivery): void {
    this.#open.delete(number);
    this.#overdue.delete(delivery);
    delivery.job.stop();
  }

  #giveBack(delivery: Delivery): void {
    // A dead client may have left any amount of arguments.
    delivery.task = undefined;
    delivery.job.giveBack();
  }

  /** Redis has no sign of the client that these were for. It is dead, or the sign was lost and it will want these jobs back. */
  giveBackUnallowed(replies: StoredReply[]): void {
    for (const reply of replies) {
      const delivery = this.#open.get(reply[4] ?? 0);
      if (!delivery?.task || delivery.job.over) continue;
      delivery.abandoned = true;
      this.#giveBack(delivery);
    }
  }

  /**
   * An overdue job leaves its place to another. It is kept, so that a client that is always late still gets somewhere.
   * @param linkedAt until when this server's own link is known to have worked, both ways
   */
  findOverdue(linkedAt: number): void {
    for (const delivery of this.#open.values()) {
      if (!delivery.task || linkedAt - delivery.askedAt < OVERDUE_MS) continue;
      this.#overdue.add(delivery);
      delivery.job.freePlace();
    }
  }

  /** Gives back every job that has not started, now or later. */
  drain(): void {
    this.#draining = true;
    for (const delivery of this.#open.values()) if (delivery.task) this.#giveBack(delivery);
    this.slots.giveBackAll();
  }

  /** Asking again shows each side that the other is alive, and shows the client if it has missed a reply. */
  beat(): void {
    for (const [number, delivery] of this.#open) {
      if (delivery.task && platform.now() > delivery.askedAt + START_MS) this.#giveBack(delivery);
      delivery.silentBeats++;
      if (delivery.silentBeats <= SILENT_BEATS) this.#ask(number, delivery);
      else this.#close(number, delivery);
    }
  }

  stop(): void {
    for (const [number, delivery] of this.#open) this.#close(number, delivery);
  }
}
