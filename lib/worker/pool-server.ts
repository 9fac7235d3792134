import { SharedEndpoint } from '../channel/shared-endpoint.js';
import { PortEndpoint } from '../connection/port-endpoint.js';
import { platform } from '../platform/platform.js';
import type { Command, Hello, Hook, WAKE_UP } from '../protocol/commands.js';
import type { Endpoint } from '../protocol/endpoint.js';
import type { Link } from '../protocol/link.js';
import { soon } from '../scheduling/timers.js';
import { Unreadable } from '../values/parcel.js';
import { BaseServer, type WorkerSupport } from './base-server.js';
import { WorkerJob } from './job.js';
import type { TaskSet } from './tasks.js';

/** The longest that a thread runs tasks back to back before its own timers and sockets get a turn. */
const TURN_MS = 2;

/** A pool's worker, which runs jobs one at a time. */
export class PoolServer extends BaseServer {
  protected readonly endpoint: Endpoint;
  #job: WorkerJob | undefined;
  #count = 0;
  #turnEnds = 0;
  #turnOver = false;
  #closed = false;
  /** Set while nothing may start the loop: during the load, inside the loop, and when it is due to resume. */
  #held = true;

  constructor(link: Link, support: WorkerSupport, hello: Hello) {
    super(support, hello);
    this.endpoint = hello.shared ? new SharedEndpoint(link, hello.shared) : new PortEndpoint(link);
    link.onClose = () => void (this.#closed = true);
    link.listen(message => this.#hear(message as Command | Unreadable | typeof WAKE_UP));
    void this.load().then(loaded => loaded && this.#resume());
  }

  protected build(loaded: TaskSet): TaskSet {
    return loaded;
  }

  /** May be called from inside a task that waits or reads `cancelled`, so it runs none of the task's code. */
  #hear(message: Command | Unreadable | typeof WAKE_UP): void {
    const job = this.#job;
    if (message instanceof Unreadable) {
      if (job?.live) job.fault('arguments', message.error);
      else this.endpoint.offer(message);
    } else if (message?.type === 'job') this.endpoint.offer(message);
    else if (message?.type === 'credit') this.endpoint.credit?.(message.weight);
    else if (message?.type === 'cancel') this.endpoint.cancel?.();
    else if (message?.type === 'stop') this.#stop();
    else if (message?.type === 'setup') this.#setUpAgain(message.setup);
    else if (message?.type === 'live') job?.live?.hear(message);
    else if (message?.type === 'ping') this.notify({ type: 'alive' });
    if (job) this.#reactSoon(job);
    else if (!this.#held) this.#resume();
  }

  #stop(): void {
    const exit = this.support.prepareExit?.();
    void this.#tearDown().then(exit);
  }

  #tearDown(): Promise<boolean> {
    this.#held = true;
    return this.tearDown();
  }

  #setUpAgain(setup: Hook): void {
    const updated = (): void => {
      this.notify({ type: 'updated' });
      this.#resume();
    };
    void this.#tearDown().then(done => done && this.succeeds(this.setUp(setup).then(updated)));
  }

  spent(): boolean {
    const { maxTasks = Infinity, maxHeapMb = Infinity } = this.hello;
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
