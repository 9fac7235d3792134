import { HEAD_LENGTH, IN_BATCH, NO_JOB, type ActorCommand, type Jobs } from '../../connection/messages.js';
import { ASYNC_DISPOSE, DISPOSE } from '../../platform/dispose.js';
import { platform } from '../../platform/platform.js';
import { BatchReader } from '../../protocol/batch.js';
import type { Hello } from '../../protocol/commands.js';
import { openJob, type ReceivedJob } from '../../protocol/endpoint.js';
import { DEFINED, type Target } from '../../protocol/jobs.js';
import type { Link } from '../../protocol/link.js';
import { ReplyKind } from '../../protocol/replies.js';
import { Fifo } from '../../scheduling/fifo.js';
import { reportLater } from '../../scheduling/shield.js';
import { soon } from '../../scheduling/timers.js';
import { Unreadable } from '../../values/parcel.js';
import { BaseServer, type WorkerSupport } from '../base-server.js';
import { WorkerJob, type WorkerScope } from '../job.js';
import { Tasks, type TaskSet } from '../tasks.js';
import { Turns } from '../turns.js';
import { CallEndpoint, type Line } from './call-endpoint.js';
import { actorTasks } from './instance.js';

/** How long a stop waits for cancelled calls, which may be in a `finally`, or may never end. */
const CLEAN_UP_MS = 2000;

interface Call {
  readonly spec: ReceivedJob;
  readonly endpoint: CallEndpoint;
  /** Set once it has begun. */
  job: WorkerJob | undefined;
}

/** An actor's worker, which begins jobs in the order that they came, and lets them overlap. */
export class ActorServer extends BaseServer implements Line {
  readonly cancels: Int32Array | undefined;
  protected readonly endpoint = new CallEndpoint(this, NO_JOB);
  readonly #calls = new Map<number, Call>();
  readonly #waiting = new Fifo<Call>();
  readonly #turns: Turns;
  /** As jobs see it. Hooks see the module's tasks instead. */
  #worker!: WorkerScope;
  #instance: Partial<Disposable & AsyncDisposable> | undefined;
  /** Set while nothing may start the loop: inside it, and when it is due to resume. */
  #held = false;
  #closed = false;
  #onQuiet: (() => void) | undefined;

  constructor(
    readonly link: Link,
    support: WorkerSupport,
    hello: Hello,
  ) {
    super(support, hello);
    this.#turns = new Turns(link);
    const { cancels } = hello.actor!;
    this.cancels = cancels && new Int32Array(cancels);
    link.onClose = () => void (this.#closed = true);
    link.listen(message => this.#hear(message as ActorCommand | Unreadable));
    void this.load();
  }

  protected build(loaded: TaskSet): TaskSet {
    const built = actorTasks(loaded, this.hello.actor!);
    this.#instance = built.owner;
    const { threadIndex, state, check } = this;
    this.#worker = { threadIndex, state, check, tasks: new Tasks(built, this.support.define) };
    return built;
  }

  forget(job: number): void {
    this.#calls.delete(job);
    if (this.#calls.size === 0) this.#onQuiet?.();
  }

  /** May be called from inside a task that reads `cancelled` or prints, so it runs none of the user's code. */
  #hear(message: ActorCommand | Unreadable): void {
    // There is no telling which job it was for, and that one must not hang.
    if (message instanceof Unreadable)
      reportLater(new Error('A message to the actor could not be read', { cause: message.error }));
    else if (Array.isArray(message)) this.#acceptAll(message);
    else if (message.type === 'job') this.#accept(message.ticket, openJob(message));
    else if (message.type === 'ping') this.notify({ type: 'alive' });
    else if (message.type === 'stop') this.#stop();
    else if (message.job === undefined) for (const call of this.#calls.values()) this.#tell(call, message);
    else if (message.job === NO_JOB && message.type === 'credit') this.endpoint.credit += message.weight;
    else this.#tell(this.#calls.get(message.job), message);
  }

  #tell(call: Call | undefined, message: Exclude<ActorCommand, Jobs>): void {
    if (!call) return;
    const { endpoint, job } = call;
    if (message.type === 'live') return job?.live?.hear(message);
    if (message.type === 'credit') endpoint.credit += message.weight;
    else endpoint.wasCancelled = true;
    if (job) soon(() => job.ended || job.reactToMessage());
  }

  #acceptAll(jobs: Jobs): void {
    const batch = jobs[0] && new BatchReader(jobs[0]);
    for (let head = 1; head < jobs.length;) {
      const [number, count] = [jobs[head] as number, jobs[head + 3] as number];
      const spec: ReceivedJob = {
        target: jobs[head + 1] as Target,
        flags: jobs[head + 2] as number,
        args: jobs.slice((head += HEAD_LENGTH), (head += Math.max(count, 0))),
      };
      try {
        if (count === IN_BATCH) spec.args = batch!.read() as unknown[];
      } catch (error) {
        spec.unreadable = new Unreadable(error);
      }
      if (number !== NO_JOB) this.#accept(number, spec);
    }
  }

  #accept(number: number, spec: ReceivedJob): void {
    const call = { spec, endpoint: new CallEndpoint(this, number), job: undefined };
    this.#calls.set(number, call);
    this.#waiting.push(call);
    if (this.#held) return;
    this.#held = true;
    soon(this.#loop);
  }

  readonly #loop = (): void => {
    const { tasks } = this.#worker;
    while (this.#waiting.size > 0 && !this.#closed) {
      // After a long job, the cancellations that came meanwhile are heard before the jobs that they are for begin.
      if (!this.#turns.step()) return this.#turns.take(this.#loop);
      const call = this.#waiting.shift();
      const { target } = call.spec;
      // Later jobs wait while an inline function is compiled. If that fails, its job finds out for itself.
      if (target.startsWith(DEFINED) && !tasks.find(target)) {
        const goOn = (): void => {
          this.#begin(call);
          this.#loop();
        };
        return void tasks.load(target).then(goOn, goOn);
      }
      this.#begin(call);
    }
    this.#held = false;
  };

  #begin(call: Call): void {
    const { endpoint, spec } = call;
    if (endpoint.cancelled()) endpoint.finish(ReplyKind.End, undefined, false, 0, 0);
    else (call.job = new WorkerJob(this.#worker, endpoint, spec)).start();
  }

  #stop(): void {
    const [instance, exit] = [this.#instance, this.support.prepareExit?.()];
    const dispose = (): unknown => (instance?.[ASYNC_DISPOSE] ?? instance?.[DISPOSE])?.call(instance);
    const clear = platform.timer(() => this.#onQuiet?.(), CLEAN_UP_MS);
    this.#onQuiet = () => {
      this.#onQuiet = undefined;
      clear();
      void this.tearDown(dispose).then(exit);
    };
    if (this.#calls.size === 0) this.#onQuiet();
  }
}
