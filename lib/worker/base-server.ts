import { platform } from '../platform/platform.js';
import type { Hello, Hook } from '../protocol/commands.js';
import type { JobEndpoint } from '../protocol/endpoint.js';
import { ReplyKind, type Notice } from '../protocol/replies.js';
import { flattenAny, type Check } from '../values/thrown.js';
import { callHook, findHook } from './hooks.js';
import type { WorkerScope } from './job.js';
import { Tasks, type Definer, type TaskSet } from './tasks.js';

/** What a host supplies to the code inside a worker. */
export interface WorkerSupport {
  load(): Promise<{ tasks: TaskSet; threadsJs?: string }>;
  define: Definer;
  check?: Check;
  heapMb?(): number;
  /** Sends what the thread prints to `write`. */
  captureOutput?(write: (stream: 'stdout' | 'stderr', data: string | Uint8Array) => void): void;
  /** Called as an orderly stop begins, and gives what ends the thread. Without it, the pool terminates the thread. */
  prepareExit?(): () => void;
}

/** What every worker does around its jobs: it loads the tasks, runs the hooks, and says how that went. */
export abstract class BaseServer implements WorkerScope {
  readonly check: Check | undefined;
  readonly threadIndex: number;
  tasks!: Tasks;
  state: unknown;
  /** Where notices go. */
  protected abstract readonly endpoint: JobEndpoint;

  constructor(
    protected readonly support: WorkerSupport,
    protected readonly hello: Hello,
  ) {
    this.threadIndex = hello.threadIndex;
    this.check = support.check;
  }

  /** Called once `setup` has run. @returns the tasks that jobs may name */
  protected abstract build(loaded: TaskSet): TaskSet;

  /** @returns whether it succeeded */
  protected load(): Promise<boolean> {
    const { support, hello } = this;
    const prepare = ({ tasks, threadsJs }: Awaited<ReturnType<WorkerSupport['load']>>): Promise<void> => {
      this.tasks = new Tasks(tasks, support.define);
      return Promise.resolve(hello.teardown && findHook(this, hello.teardown))
        .then(() => this.setUp(hello.setup))
        .then(() =>
          this.notify({
            type: 'ready',
            names: [...this.build(tasks).keys()],
            time: platform.now(),
            threadsJs,
          }),
        );
    };
    support.captureOutput?.((stream, data) => {
      this.endpoint.awaitCredit(Infinity, () => false);
      this.notify({ type: 'output', stream, data });
    });
    return this.succeeds(support.load().then(prepare));
  }

  protected setUp(setup: Hook | undefined): Promise<void> {
    this.state = undefined;
    return callHook(this, setup).then(state => void (this.state = state));
  }

  /** Reports its failure as a failure to load. */
  protected succeeds(work: Promise<void>): Promise<boolean> {
    return work.then(
      () => true,
      (error: unknown) => {
        this.notify({ type: 'failed', error: flattenAny(error, this.check) });
        return false;
      },
    );
  }

  protected notify(notice: Notice): void {
    this.endpoint.send(ReplyKind.Notice, notice);
  }

  /**
   * @param first what to do ahead of `teardown`, which runs even if that fails
   * @returns whether both succeeded
   */
  protected tearDown(first?: () => unknown): Promise<boolean> {
    let error: unknown;
    const note = (thrown: unknown): void => void (error ??= flattenAny(thrown, this.check));
    return Promise.resolve()
      .then(first)
      .catch(note)
      .then(() => callHook(this, this.hello.teardown))
      .catch(note)
      .then(() => {
        this.notify({ type: 'stopped', error });
        return !error;
      });
  }
}
