import { randomUUID } from 'node:crypto';
import type { IRedisClient, Queue } from 'bullmq';
import type { ErrorClass } from '../values/thrown.js';
import { Fifo } from '../fifo.js';
import { platform, soon } from '../platform.js';
import { lost } from '../task/failures.js';
import type { ClientMail } from './format.js';
import { bullmq } from './package.cjs';
import { BEAT_MS, PostOffice } from './post-office.js';
import { explain, isClient, type QueueOptions } from './redis.js';
import type { RemoteJob, JobOwner } from './remote-job.js';
import { Watchdog } from './watchdog.js';

/** The most jobs, and characters of arguments, in one batch. A cancellation may have to wait for it. */
const BATCH = 256;
const BATCH_SIZE = 1 << 19;
/** Beats with no answer from Redis, or with nothing to do, after which a session ends. */
const SILENT_BEATS = 4;
const IDLE_BEATS = 5;
/** BullMQ logs each job's steps in a stream that nothing here reads. */
const EVENTS_KEPT = 100;

/**
 * A client's jobs over one unbroken connection. If it breaks, they all fail and it is never reconnected, as a
 * Redis client would send unanswered commands again, and a job that is added twice may run twice.
 */
export class Session implements JobOwner {
  readonly id = randomUUID();
  ended = false;
  readonly #runs = new Map<string, RemoteJob>();
  readonly #toAdd = new Fifo<RemoteJob>();
  readonly #toCancel: string[] = [];
  readonly #watchdog = new Watchdog(this.#runs);
  readonly #keepAlive = platform.keepAlive();
  readonly #queue: Queue;
  readonly #office: Promise<PostOffice>;
  #redis: IRedisClient | undefined;
  #flushing = false;
  /** While a batch is going up, a running job is cancelled over another connection. */
  #adding = false;
  /** Whether it has shown life since it last fell idle. Each beat then does so again. */
  #showsLife = false;
  #silentBeats = 0;
  #idleBeats = 0;
  #clearBeat!: () => void;
  #onQuiet: (() => void)[] = [];

  constructor(
    private readonly options: QueueOptions,
    readonly errors: readonly ErrorClass[],
  ) {
    const { queue, connection } = options;
    this.#redis = isClient(connection) ? connection.duplicate() : undefined;
    const streams = { events: { maxLen: EVENTS_KEPT } };
    this.#queue = new bullmq.Queue(queue, { connection: this.#redis ?? connection, streams }).on(
      'error',
      this.#break,
    );
    this.#office = this.#queue.getBackend().client.then(redis => this.#open(redis));
    this.#office.catch(this.#break);
    this.#planBeat();
  }

  #open(redis: IRedisClient): PostOffice {
    // Only work in hand keeps the process alive.
    const unref = (client: IRedisClient): unknown =>
      (client as { stream?: { unref?(): void } }).stream?.unref?.();
    const watch = (client: IRedisClient): void => {
      client.on('error', this.#break).on('close', () => this.#break('the connection closed'));
      client.on('ready', () => unref(client));
      unref(client);
    };
    watch((this.#redis = redis));
    const office = new PostOffice(redis, this.#queue.toKey(''), watch);
    if (!this.ended) void office.read<ClientMail>(this.id, mail => this.#hear(mail), this.#break);
    return office;
  }

  add(run: RemoteJob): void {
    if (this.#runs.set(run.id, run).size === 1) this.#keepAlive(true);
    this.#idleBeats = 0;
    this.#toAdd.push(run);
    this.#flushSoon();
  }

  released(run: RemoteJob, cancel: boolean): void {
    if (!this.#runs.delete(run.id)) return;
    if (cancel && !run.job) this.#toCancel.push(run.id);
    if (cancel && run.added && this.#adding)
      this.#office.then(office => office.cancel(run.id)).catch(this.#break);
    run.job = undefined;
    if (cancel || this.#runs.size === 0) this.#flushSoon();
  }

  credit(server: string, job: string, credit: number): void {
    this.#office.then(office => office.toServer(server, { job, credit })).catch(this.#break);
  }

  #flushSoon(): void {
    if (this.#flushing || this.ended) return;
    this.#flushing = true;
    soon(() => void this.#flush().catch(this.#break));
  }

  /** One step at a time, so that jobs are added in order, and none is removed before it was added. */
  async #flush(): Promise<void> {
    const office = await this.#office;
    while (!this.ended && this.#toAdd.size + this.#toCancel.length > 0) {
      // Newest first, or a server would start each waiting job just as the one ahead of it went.
      const cancels = this.#toCancel.splice(0).reverse();
      await Promise.all(cancels.map(async id => (await this.#queue.remove(id)) || office.cancel(id)));
      await this.#addSome(office);
    }
    this.#flushing = false;
    if (this.#runs.size > 0) return;
    this.#keepAlive(false);
    for (const resolve of this.#onQuiet.splice(0)) resolve();
  }

  async #addSome(office: PostOffice): Promise<void> {
    const [runs, jobs]: [RemoteJob[], NonNullable<RemoteJob['job']>[]] = [[], []];
    for (let size = 0; this.#toAdd.size > 0 && jobs.length < BATCH && size < BATCH_SIZE;) {
      const run = this.#toAdd.shift();
      if (!run.job) continue;
      size += run.job.data.args.length;
      jobs.push(run.job);
      runs.push(run);
      run.job = undefined;
    }
    if (jobs.length === 0) return;
    // A server drops the jobs of a client that shows no life, so that comes first.
    if (!this.#showsLife) {
      this.#showsLife = true;
      await office.showLife(this.id);
    }
    this.#adding = true;
    await this.#queue.addBulk(jobs);
    this.#adding = false;
    for (const run of runs) run.added = true;
  }

  #hear(mail: ClientMail): void {
    if ('replies' in mail)
      for (const reply of mail.replies) this.#runs.get(reply[0])?.hear(mail.server, reply);
    else {
      for (const run of mail.lost.map(id => this.#runs.get(id)))
        run?.fail(lost(run.name, 'its server went away, or its job was removed'));
    }
  }

  #planBeat(): void {
    this.#clearBeat = platform.timer(() => void this.#beat().catch(this.#break), BEAT_MS, true);
  }

  async #beat(): Promise<void> {
    this.#planBeat();
    if (this.#silentBeats++ >= SILENT_BEATS)
      return this.#break(`no answer in ${(SILENT_BEATS * BEAT_MS) / 1000} s`);
    if (this.#runs.size === 0 && !this.#flushing && ++this.#idleBeats >= IDLE_BEATS) return this.#end();
    const office = await this.#office;
    this.#showsLife &&= this.#runs.size > 0;
    if (this.#runs.size === 0) await office.leave(this.id);
    else await Promise.all([office.showLife(this.id), this.#watchdog.check(office, this.id)]);
    // Any one of the three connections can go silent alone.
    await Promise.all([this.#redis!.get(this.#queue.toKey('id')), office.nextRead()]);
    this.#silentBeats = 0;
  }

  readonly #break = (error: unknown): void => {
    if (this.ended) return;
    this.#end();
    const why = `Redis could not be reached (${explain(error, this.options.connection)})`;
    this.failAll(name => lost(name, why));
  };

  failAll(errorFor: (name: string) => unknown): void {
    for (const run of [...this.#runs.values()]) run.fail(errorFor(run.name));
  }

  #end(): void {
    this.ended = true;
    this.#clearBeat();
    this.#keepAlive(false);
    this.#office.then(
      office => office.close(),
      () => {},
    );
    this.#redis?.disconnect();
    this.#queue
      .getBackend()
      .close(true)
      .catch(() => {});
    for (const resolve of this.#onQuiet.splice(0)) resolve();
  }

  /** Waits for its jobs, then clears its traces from Redis and disconnects. */
  async close(): Promise<void> {
    const untilQuiet = (): Promise<void> => new Promise(resolve => this.#onQuiet.push(resolve));
    if (!this.ended && (this.#runs.size > 0 || this.#flushing)) await untilQuiet();
    if (this.ended) return;
    this.#keepAlive(true);
    const ended = untilQuiet();
    this.#office.then(office => office.leave(this.id)).then(() => this.#end(), this.#break);
    await ended;
  }
}
