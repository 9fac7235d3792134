import type { Endpoint } from '../channel/endpoint.js';
import { PortEndpoint } from '../channel/port/port-endpoint.js';
import {
  WAKE_UP,
  differentVersions,
  PROTOCOL_VERSION,
  Reply,
  type Command,
  type Hello,
  type Hook,
  type Link,
  type Notice,
} from '../channel/protocol.js';
import { SharedEndpoint } from '../channel/shared/shared-endpoint.js';
import { Unreadable } from '../values/parcel.js';
import { flattenAny, type Check } from '../values/thrown.js';
import { platform, soon } from '../platform.js';
import { callHook, findHook } from './hooks.js';
import { WorkerJob, type Worker } from './job.js';
import { Tasks, tasksIn, type Definer, type TaskFunction } from './tasks.js';

/** The longest that a thread runs tasks back to back before its own timers and sockets get a turn. */
const TURN_MS = 2;

/** What a host supplies to the code inside a worker. */
export interface WorkerSupport {
  load(): Promise<{ tasks: Map<string, TaskFunction>; threadsJs?: string }>;
  define: Definer;
  check?: Check;
  heapMb?(): number;
  /** Sends what the thread prints to `write`. */
  captureOutput?(write: (stream: 'stdout' | 'stderr', data: string | Uint8Array) => void): void;
  /** Ends the thread after an orderly stop. Without it, the pool terminates the thread. */
  exit?(): void;
}

/** The `load` of a host whose tasks are at hand. */
export const offer =
  (tasks: object): WorkerSupport['load'] =>
  async () => ({ tasks: await tasksIn(tasks) });

/** Serves a pool over `link`, from its `Hello` on. */
export function serve(link: Link, support: WorkerSupport): void {
  link.listen(hello => {
    // The channel can't carry this news, and an uncaught error reaches a pool of any version.
    if ((hello as Hello).version !== PROTOCOL_VERSION) throw differentVersions();
    const server = new Server(link, support, hello as Hello);
    link.listen(message => server.hear(message as Command | Unreadable | typeof WAKE_UP));
    void server.load();
  });
}

/** Loads the tasks, then runs jobs one at a time. */
class Server implements Worker {
  readonly endpoint: Endpoint;
  readonly check: Check | undefined;
  readonly threadIndex: number;
  tasks!: Tasks;
  state: unknown;
  #job: WorkerJob | undefined;
  #count = 0;
  #turnEnds = 0;
  #turnOver = false;
  #closed = false;
  /** Set while nothing may start the loop: during the load, inside the loop, and when it is due to resume. */
  #held = true;

  constructor(
    link: Link,
    private readonly support: WorkerSupport,
    private readonly hello: Hello,
  ) {
    this.endpoint = hello.shared ? new SharedEndpoint(link, hello.shared) : new PortEndpoint(link);
    this.threadIndex = hello.threadIndex;
    this.check = support.check;
    link.onClose = () => void (this.#closed = true);
  }

  async load(): Promise<void> {
    const { support, hello } = this;
    try {
      support.captureOutput?.((stream, data) => {
        this.endpoint.awaitCredit(Infinity, () => false);
        this.#notify({ type: 'output', stream, data });
      });
      const { tasks, threadsJs } = await support.load();
      this.tasks = new Tasks(tasks, support.define);
      if (hello.teardown) await findHook(this, hello.teardown);
      if (hello.setup) this.state = await callHook(this, hello.setup);
      this.#notify({ type: 'ready', names: [...tasks.keys()], threadsJs });
      this.#resume();
    } catch (error) {
      this.#notify({ type: 'failed', error: flattenAny(error, this.check) });
    }
  }

  #notify(notice: Notice): void {
    this.endpoint.send(Reply.Notice, notice);
  }

  /** May be called from inside a task that waits or reads `cancelled`, so it runs none of the task's code. */
  hear(message: Command | Unreadable | typeof WAKE_UP): void {
    const job = this.#job;
    if (message instanceof Unreadable) {
      if (job?.live) job.fault('arguments', message.error);
      else this.endpoint.offer(message);
    } else if (message?.type === 'job') this.endpoint.offer(message);
    else if (message?.type === 'credit') this.endpoint.credit?.(message.weight);
    else if (message?.type === 'cancel') this.endpoint.cancel?.();
    else if (message?.type === 'stop') void this.#tearDown().then(() => this.support.exit?.());
    else if (message?.type === 'setup') void this.#setUpAgain(message.setup);
    else if (message?.type === 'live') job?.live?.hear(message);
    else if (message?.type === 'ping') this.#notify({ type: 'alive' });
    if (job) this.#reactSoon(job);
    else if (!this.#held) this.#resume();
  }

  /** @returns whether it succeeded */
  async #tearDown(): Promise<boolean> {
    this.#held = true;
    let error: unknown;
    try {
      await callHook(this, this.hello.teardown);
    } catch (thrown) {
      error = flattenAny(thrown, this.check);
    }
    this.#notify({ type: 'stopped', error });
    return !error;
  }

  async #setUpAgain(setup: Hook): Promise<void> {
    if (!(await this.#tearDown())) return;
    try {
      this.state = undefined;
      this.state = await callHook(this, setup);
      this.#notify({ type: 'updated' });
      this.#resume();
    } catch (error) {
      this.#notify({ type: 'failed', error: flattenAny(error, this.check) });
    }
  }

  spent(): boolean {
    const { maxTasks, maxHeapMb } = this.hello;
    return ++this.#count >= maxTasks || (maxHeapMb < Infinity && (this.support.heapMb?.() ?? 0) >= maxHeapMb);
  }

  ended(time: number): void {
    this.#job = undefined;
    this.#turnOver = time >= this.#turnEnds;
    if (!this.#held) this.#loop();
  }

  readonly #resume = (): void => {
    this.#turnEnds = platform.now() + TURN_MS;
    this.#turnOver = false;
    this.#loop();
  };

  #loop(): void {
    this.#held = true;
    while (!this.#job && !this.#closed) {
      if (this.#turnOver) return platform.defer(this.#resume);
      const spec = this.endpoint.take();
      if (spec) (this.#job = new WorkerJob(this, this.endpoint, spec)).start();
      else if (!this.endpoint.lookForMore()) break;
    }
    this.#held = false;
    if (!this.#job) return;
    this.endpoint.suspend?.();
    // A cancellation from before this came with no message.
    if (this.#job.isCancelled()) this.#reactSoon(this.#job);
  }

  #reactSoon(job: WorkerJob): void {
    soon(() => job.ended || job.reactToMessage());
  }
}
