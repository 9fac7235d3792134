import { randomUUID } from 'node:crypto';
import { platform } from '../../platform/platform.js';
import { soon } from '../../platform/timers.js';
import { fail, lost, withStarted } from '../../task/failures.js';
import type { ErrorClass } from '../../values/thrown.js';
import type { Announcement, Answer, ClientMail } from '../format/format.js';
import { explain, isFull, isRefusal, type QueueOptions } from '../redis/connection.js';
import { BEAT_MS } from '../redis/mailboxes.js';
import { ClientLink, type LinkListener } from './client-link.js';
import { Inbox } from './inbox.js';
import type { RemoteJob, RemoteJobOwner } from './remote-job.js';
import { Uploader, type UploadOwner } from './uploader.js';
import { Watchdog } from './watchdog.js';

/** How many beats of silence end each wait. Each outlasts a break of 5 s and the reconnection after it. */
const enum SilentBeats {
  /** For the server that was allowed to start a job, and for a Redis that has never answered. */
  Server = 10,
  /** For a Redis that has answered before, and may be failing over. */
  Redis = 20,
  /** To tell servers and Redis of cancellations, once no subscriber is left. */
  Tidying = 7,
}
const IDLE_BEATS = 10;
/** How long a client with nothing else to do stays for a server's question. */
const ASK_MS = 250;
/** A job that keeps vanishing is being taken by something that is no server of ours. */
const MAX_LOSSES = 10;

const lostJob = ({ name, holder }: RemoteJob, why: string): Error =>
  holder ? lost(name, why) : fail('ERR_TASK_LOST', name, `never started: ${why}. It is safe to retry.`);

/** A client's jobs, for as long as Redis is within reach and there is work. */
export class Session implements RemoteJobOwner, LinkListener, UploadOwner {
  readonly id = randomUUID();
  ended = false;
  /** Whether a loop was given a value in this turn of the event loop. */
  inLoop = false;
  readonly #jobs = new Map<string, RemoteJob>();
  readonly #allowed = new Set<RemoteJob>();
  readonly #answers = new Map<string, Answer[]>();
  readonly #watchdog = new Watchdog(this.#jobs);
  readonly #inbox = new Inbox();
  readonly #keepAlive = platform.keepAlive();
  readonly #link: ClientLink;
  readonly #uploader: Uploader;
  #count = 0;
  /** How many letters of answers are on their way to Redis, or are about to be needed. */
  #chores = 0;
  #checking = false;
  #reached = false;
  #lastError: unknown;
  #silentBeats = 0;
  #idleBeats = 0;
  #clearBeat!: () => void;
  #onQuiet: (() => void)[] = [];
  readonly #onFailure = new Set<(error: Error) => void>();

  constructor(
    private readonly options: QueueOptions,
    readonly errors: readonly ErrorClass[],
  ) {
    this.#link = new ClientLink(options, this.id, this);
    this.#uploader = new Uploader(this.#link, this);
    this.#link.mailboxes.then(
      () => {
        this.#reached = true;
      },
      () => {},
    );
    this.#planBeat();
  }

  get #quiet(): boolean {
    return this.#jobs.size === 0 && !this.#uploader.busy && this.#chores === 0;
  }

  add(job: RemoteJob): void {
    job.id = `${this.id}-${this.#count}`;
    this.#count++;
    job.stage = 'unsent';
    this.#jobs.set(job.id, job);
    this.#keepAlive(true);
    this.#idleBeats = 0;
    this.#uploader.add(job);
  }

  allowed(job: RemoteJob): void {
    this.#allowed.add(job);
    this.#uploader.release(job);
  }

  received(job: RemoteJob): void {
    this.#inbox.add(job);
  }

  completed(job: RemoteJob): void {
    this.#allowed.delete(job);
    if (job.holder) this.answer(job.holder.server, [job.holder.delivery]);
  }

  handedOver(): void {
    if (!this.inLoop) {
      platform.defer(() => {
        this.inLoop = false;
      });
    }
    this.inLoop = true;
  }

  renew(job: RemoteJob): void {
    this.#forget(job, !job.holder);
    job.holder = undefined;
    this.add(job);
  }

  released(job: RemoteJob, cancel: boolean): void {
    const holder = job.silentBeats < SilentBeats.Server ? job.holder : undefined;
    if (holder && cancel) this.answer(holder.server, [holder.delivery]);
    // A server that is alive removes the job that it holds.
    this.#forget(job, cancel && !holder);
    this.review();
  }

  #forget(job: RemoteJob, remove: boolean): void {
    this.#jobs.delete(job.id);
    this.#allowed.delete(job);
    this.#uploader.release(job);
    if (remove && job.stage !== 'unsent') this.#uploader.remove(job.id);
  }

  mail({ server, replies }: ClientMail): void {
    for (const reply of replies) {
      const [id, , , , delivery] = reply;
      if (!this.#jobs.get(id)?.hear(server, reply) && delivery !== undefined) this.answer(server, [delivery]);
    }
    this.#inbox.deliver();
  }

  /** An answer that is lost is given again, when the server next asks. */
  answer(server: string, answer: Answer): void {
    const answers = this.#answers.get(server) ?? [];
    if (answers.push(answer) > 1) return;
    this.#answers.set(server, answers);
    this.#chores++;
    const post = async (): Promise<void> => {
      const mailboxes = await this.#link.mailboxes;
      this.#answers.delete(server);
      await mailboxes.toServer(server, { answers });
    };
    soon(() => {
      void post().catch(this.trouble).then(this.#choreDone);
    });
  }

  expectAsk(): void {
    this.#chores++;
    platform.timer(this.#choreDone, ASK_MS, true);
  }

  readonly #choreDone = (): void => {
    this.#chores--;
    this.review();
  };

  review(): void {
    if (!this.#quiet || this.ended) return;
    this.#keepAlive(false);
    this.#link.sockets.unref();
    for (const resolve of this.#onQuiet.splice(0)) resolve();
  }

  readonly trouble = (error: unknown): void => {
    // A closing follows most errors, and says less.
    if (typeof error !== 'string' || !this.#lastError) this.#lastError = error;
    // With nothing to do it does not reconnect, as that would keep the process alive.
    if (isRefusal(error) || this.#quiet) this.failure(error);
  };

  #planBeat(): void {
    this.#clearBeat = platform.timer(() => this.#beat(), BEAT_MS, true);
  }

  #beat(): void {
    this.#planBeat();
    this.#link.sockets.beat();
    this.#link.sockets.unref();
    const patience =
      this.#jobs.size === 0 ? SilentBeats.Tidying : this.#reached ? SilentBeats.Redis : SilentBeats.Server;
    this.#silentBeats++;
    if (this.#silentBeats >= patience) return this.failure(this.#silence());
    for (const job of this.#allowed) {
      job.silentBeats++;
      if (job.silentBeats < SilentBeats.Server) continue;
      const cutOff = this.#silentBeats > SilentBeats.Server / 2;
      job.failSoon(lost(job.name, cutOff ? this.#unreachable(this.#silence()) : 'its server went away'));
    }
    if (this.#quiet) {
      this.#idleBeats++;
      if (this.#idleBeats >= IDLE_BEATS) return this.#end();
    }
    if (this.#checking) return;
    this.#checking = true;
    void this.#check()
      .catch(this.trouble)
      .then(() => {
        this.#checking = false;
      });
  }

  /** Shows that this client is alive, finds the jobs that Redis has lost, and notes that Redis answers. */
  async #check(): Promise<void> {
    const mailboxes = await this.#link.mailboxes;
    if (this.#jobs.size === 0) {
      this.#uploader.showsLife = false;
      await mailboxes.leave(this.id);
    } else {
      const [, gone] = await Promise.all([
        mailboxes.showLife(this.id),
        this.#watchdog.check(mailboxes, this.id),
      ]);
      for (const job of gone) {
        if (job.holder || job.complete || !this.#jobs.has(job.id)) continue;
        job.losses++;
        if (job.losses < MAX_LOSSES) this.renew(job);
        else job.failSoon(lostJob(job, `its job was removed from Redis ${MAX_LOSSES} times`));
      }
    }
    await this.#link.check();
    // A Redis that is full of jobs has room again once servers have run them.
    const { refusal } = this.#uploader;
    if (refusal === 'other' || (refusal === 'full' && (await this.#link.count('active')) === 0)) return;
    this.#silentBeats = 0;
    this.#lastError = undefined;
  }

  async stats(): Promise<{ waiting: number; servers: Announcement[] }> {
    this.#chores++;
    this.#keepAlive(true);
    this.#idleBeats = 0;
    let reject!: (error: Error) => void;
    const failed = new Promise<never>((_, given) => {
      reject = given;
      this.#onFailure.add(reject);
    });
    const read = Promise.all([this.#link.count(), this.#link.mailboxes.then(each => each.servers())]).catch(
      (error: unknown) => Promise.reject(new Error(this.#unreachable(error))),
    );
    try {
      const [waiting, servers] = await Promise.race([failed, read]);
      return { waiting: waiting + this.#uploader.unsent, servers };
    } finally {
      this.#onFailure.delete(reject);
      this.#choreDone();
    }
  }

  #silence(): unknown {
    return this.#lastError ?? `no answer in ${(this.#silentBeats * BEAT_MS) / 1000} s`;
  }

  #unreachable(error: unknown): string {
    const state = isFull(error) ? 'had no room' : 'could not be reached';
    return `Redis ${state} (${explain(error, this.options.connection)})`;
  }

  failure(error: unknown): void {
    if (this.ended) return;
    this.#end();
    const why = this.#unreachable(error);
    for (const reject of this.#onFailure) reject(new Error(why));
    for (const job of [...this.#jobs.values()]) if (!job.complete) job.failSoon(lostJob(job, why));
  }

  failAll(errorFor: (name: string) => unknown): void {
    for (const job of [...this.#jobs.values()]) job.failSoon(withStarted(errorFor(job.name), true));
  }

  #end(): void {
    this.ended = true;
    this.#clearBeat();
    this.#keepAlive(false);
    this.#link.close();
    for (const resolve of this.#onQuiet.splice(0)) resolve();
  }

  /** Waits for its jobs, then clears its traces from Redis and disconnects. */
  async close(): Promise<void> {
    if (!this.ended && !this.#quiet) await new Promise<void>(resolve => this.#onQuiet.push(resolve));
    if (this.ended) return;
    this.#chores++;
    this.#keepAlive(true);
    const end = (): void => {
      if (!this.ended) this.#end();
    };
    this.#link.mailboxes.then(mailboxes => mailboxes.leave(this.id)).then(end, end);
    await new Promise<void>(resolve => this.#onQuiet.push(resolve));
  }
}
