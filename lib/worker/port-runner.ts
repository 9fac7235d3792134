import { orUnreadable, type CommandLabel } from '../transport/port/labels.js';
import { HEAD_LENGTH, IN_BATCH, NO_JOB, type Jobs } from '../transport/port/messages.js';
import { PortEndpoint, type PortShare } from '../transport/port/port-endpoint.js';
import type { PortLike } from '../transport/port/session.js';
import type { JobCommand } from '../transport/protocol/commands.js';
import { openJob, unseal, type ReceivedJob } from '../transport/protocol/endpoint.js';
import type { JobSpec, Target } from '../transport/protocol/jobs.js';
import { ReplyKind, type Fault } from '../transport/protocol/replies.js';
import { Fifo } from '../platform/fifo.js';
import { soon } from '../platform/timers.js';
import { readBatch } from '../values/batch.js';
import { tryOpenParcel, Unreadable } from '../values/parcel.js';
import { sealError } from '../values/sealed-error.js';
import { WorkerJob, type WorkerScope } from './job.js';
import type { KeyQueues } from './key-queues.js';
import { OpenCount } from './open-count.js';
import { ReferenceReleases } from './reference-releases.js';
import { References } from './references.js';
import type { Runner } from './runner.js';
import type { Sessions } from './sessions.js';
import { runAsTask } from './task-watchers.js';
import type { Tasks } from './tasks.js';
import { Turns } from './turns.js';
import { UnderWay } from './under-way.js';

/** No function takes more arguments. A sparse array could claim billions, which would take minutes to copy. */
const MAX_ARGUMENTS = 1 << 20;

/** An object that is served, and the keys that all of its connections share. */
export interface Service {
  readonly worker: WorkerScope;
  readonly keys: KeyQueues;
  /** Set if the object is an actor, which is to end these sessions when it closes. */
  readonly sessions?: Sessions;
}

interface OpenJob {
  readonly endpoint: PortEndpoint;
  readonly job: WorkerJob;
  /** The key that the job holds or waits for. */
  key: JobSpec['key'];
  /** Set while the job waits for its key. */
  place?: { leave(): void };
}

const isIndexOf = (args: readonly unknown[], index: number): boolean =>
  Number.isInteger(index) && index >= 0 && index < args.length;

/**
 * A job is checked as it arrives, because it begins later, where a throw would end the thread.
 * The place of each live argument must be among the job's own arguments.
 */
const isWellFormed = ({ target, flags, args, expiresAt = 0, live }: ReceivedJob): boolean =>
  typeof target === 'string' &&
  typeof flags === 'number' &&
  typeof expiresAt === 'number' &&
  Array.isArray(args) &&
  (live === undefined || live.places.findIndex(([index]) => !isIndexOf(args, index)) < 0);

/** The same thread, with other tasks. */
export function withTasks(worker: WorkerScope, tasks: Tasks): WorkerScope {
  const { threadIndex, state, check, leftovers, carried, carriers = worker.tasks } = worker;
  return { threadIndex, state, check, leftovers, carried, carriers, tasks, countTask() {} };
}

/** The worker's end of a connection. It begins jobs in the order that they came, and lets them overlap. */
export class PortRunner implements Runner {
  readonly endpoint: PortEndpoint;
  readonly #open = new Map<number, OpenJob>();
  readonly #waiting = new Fifo<WorkerJob>();
  readonly #references = new References();
  readonly #releases: ReferenceReleases;
  /**
   * For each port, a function that stops serving it. These are the ports that this connection's caller has
   * had served.
   */
  readonly #ports = new Map<number, () => Promise<unknown>>();
  readonly #disconnecting = new UnderWay();
  /** Counts the open jobs, including the jobs on references. */
  readonly #busy = new OpenCount();
  readonly #share: PortShare;
  readonly #turns: Turns;
  /** Set if the last message was a label. */
  #label: CommandLabel | undefined;
  #paused = true;
  /** Set inside the loop, and while it is due to go on. */
  #looping = false;

  /** @param servePort given only to an actor's runner, as the caller may hand the actor on */
  constructor(
    share: PortShare,
    private readonly worker: WorkerScope,
    private readonly keys: KeyQueues,
    private readonly servePort?: (port: PortLike, service: Service) => () => Promise<unknown>,
  ) {
    this.#share = servePort ? { ...share, references: this.#references } : share;
    this.endpoint = new PortEndpoint(share, NO_JOB);
    this.#releases = new ReferenceReleases(this.#references, this.endpoint, worker);
    this.#turns = new Turns(share.link);
  }

  /** Throws for a message that is malformed. */
  hear(given: Jobs | JobCommand | Unreadable): void {
    const label = this.#label;
    const message = label ? orUnreadable(given) : given;
    this.#label = undefined;
    if (message instanceof Unreadable) this.#hearUnreadable(message, label);
    else if (Array.isArray(message)) this.#acceptAll(message);
    else if (message.type === 'job') this.#accept(message.job, openJob(message));
    else if (message.type === 'label') this.#label = message;
    else if (message.type === 'connect') this.#connect(message);
    else if (message.type === 'disconnect') this.#disconnect(message.id);
    else if (message.type === 'release') this.#releases.hear(message);
    else if (!['live', 'credit', 'cancel'].includes(message.type)) throw new TypeError('Unknown message');
    else if (message.job === undefined) for (const open of this.#open.values()) this.#tell(open, message);
    else if (message.job === NO_JOB && message.type === 'credit') this.endpoint.credit += message.weight;
    else this.#tell(this.#open.get(message.job), message);
  }

  #hearUnreadable(message: Unreadable, label: CommandLabel | undefined): void {
    if (label?.opens) return this.#accept(label.job, openJob(message));
    if (label) return this.#open.get(label.job)?.job.fault('arguments', message.error);
    this.endpoint.send(ReplyKind.Fault, {
      kind: 'arguments',
      cause: sealError(message.error),
      started: true,
    } satisfies Fault);
  }

  #scopeOf(ref: number | undefined): WorkerScope {
    return ref === undefined ? this.worker : withTasks(this.worker, this.#references.get(ref));
  }

  #connect({ id, port, ref, carried }: Extract<JobCommand, { type: 'connect' }>): void {
    this.#disconnect(id);
    const lent = ref === undefined ? undefined : this.#references.lend(ref);
    const scope = withTasks(this.worker, lent?.tasks ?? this.worker.tasks);
    const worker = carried ? { ...scope, carried: tryOpenParcel(carried) } : scope;
    const stop = this.servePort!(port as PortLike, { worker, keys: this.keys });
    this.#ports.set(id, () => stop().then(lent?.release));
  }

  #disconnect(id: number): void {
    const stop = this.#ports.get(id);
    this.#ports.delete(id);
    if (stop) this.#disconnecting.add(stop());
  }

  /**
   * Cancels this connection's jobs, and the jobs of every task that its caller handed the actor to.
   * Once the jobs have cleaned up, the references are released.
   */
  close(): Promise<unknown> {
    this.hear({ type: 'cancel' });
    for (const id of [...this.#ports.keys()]) this.#disconnect(id);
    // The jobs of a paused runner have been waited for already.
    const idle = this.#paused ? undefined : new Promise<void>(resolve => this.#busy.whenNone(resolve, true));
    return Promise.all([idle, this.#disconnecting.ended()]).then(() => this.#references.close());
  }

  #tell(
    open: OpenJob | undefined,
    message: Extract<JobCommand, { type: 'live' | 'credit' | 'cancel' }>,
  ): void {
    if (!open) return;
    if (message.type === 'live') return open.job.live?.hear(message);
    if (message.type === 'credit') open.endpoint.credit += message.weight;
    else open.endpoint.wasCancelled = true;
    if (open.place && open.endpoint.wasCancelled) {
      // The job ends without taking its key, so that its arguments are not kept while another call holds the key.
      open.place.leave();
      open.key = undefined;
      this.#enqueue(open);
    }
    runAsTask(open.job, () => open.job.reactSoon());
  }

  #acceptAll(jobs: Jobs): void {
    const batch = jobs[0] && readBatch(jobs[0]);
    for (let head = 1; head < jobs.length;) {
      const number = jobs[head] as number;
      const count = jobs[head + 5] as number;
      if (!Number.isInteger(count) || count > MAX_ARGUMENTS) throw new TypeError('Malformed jobs');
      const argsStart = head + HEAD_LENGTH;
      const argsEnd = argsStart + Math.max(count, 0);
      const spec: ReceivedJob = {
        target: jobs[head + 1] as Target,
        flags: jobs[head + 2] as number,
        key: jobs[head + 3] as JobSpec['key'],
        ref: jobs[head + 4] as JobSpec['ref'],
        args: jobs.slice(argsStart, argsEnd),
      };
      head = argsEnd;
      if (count === IN_BATCH) unseal(spec, batch!.read());
      if (number !== NO_JOB) this.#accept(number, spec);
    }
  }

  #accept(number: number, spec: ReceivedJob): void {
    const { key, ref } = spec;
    const isNewNumber = Number.isInteger(number) && number > NO_JOB && !this.#open.has(number);
    if (!isNewNumber || !isWellFormed(spec)) throw new TypeError('Malformed job');
    const endpoint = new PortEndpoint(this.#share, number);
    const job = new WorkerJob(this.#scopeOf(ref), endpoint, spec, () => {
      this.#open.delete(number);
      if (open.key !== undefined) this.keys.release(open.key);
      this.#count(ref, -1);
    });
    this.#count(ref, 1);
    const open: OpenJob = { endpoint, job, key, place: undefined };
    this.#open.set(number, open);
    if (key !== undefined) open.place = this.keys.take(key, () => this.#enqueue(open));
    if (!open.place) this.#enqueue(open);
  }

  #enqueue(open: OpenJob): void {
    open.place = undefined;
    this.#waiting.push(open.job);
    this.#loopSoon();
  }

  #count(ref: number | undefined, change: 1 | -1): void {
    if (ref !== undefined) this.#releases.countJob(ref, change);
    this.#busy.add(change);
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.#loopSoon();
  }

  #loopSoon(): void {
    if (!this.#looping) soon(this.#loop);
    this.#looping = true;
  }

  readonly #loop = (): void => {
    while (this.#waiting.size > 0 && !this.#paused) {
      // After a long job, the cancellations that came meanwhile are heard before the jobs that they are for begin.
      if (!this.#share.serial && !this.#turns.step()) return this.#turns.take(this.#loop);
      const job = this.#waiting.shift();
      // Later jobs wait while an inline function is compiled.
      const loading = runAsTask(job, () => job.start());
      if (loading) {
        void loading.then(this.#loop);
        return;
      }
    }
    this.#looping = false;
  };

  whenIdle(callback: () => void): void {
    this.#busy.whenNone(callback, false);
  }
}
