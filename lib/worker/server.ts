import { SharedEndpoint } from '../transport/shared-memory/shared-endpoint.js';
import { useDecoder } from '../values/codec/install.js';
import { BETWEEN_TABS } from '../transport/port/session.js';
import { platform } from '../platform/platform.js';
import {
  differentVersions,
  PROTOCOL_VERSION,
  type Command,
  type Hello,
  type Hook,
  type JobCommand,
} from '../transport/protocol/commands.js';
import type { Link } from '../transport/protocol/link.js';
import { ReplyKind, type Notice } from '../transport/protocol/replies.js';
import { sealError, type SealedError } from '../values/sealed-error.js';
import type { Check } from '../values/thrown.js';
import { BoardRunner } from './board-runner.js';
import { HookEnds } from './hook-ends.js';
import { HookRun } from './hook-run.js';
import { callHook, findHook } from './hooks.js';
import type { WorkerScope } from './job.js';
import { KeyQueues } from './key-queues.js';
import { PortRunner } from './port-runner.js';
import { serveOthers } from './port-server.js';
import { dispose, isDisposable } from './references.js';
import type { Runner } from './runner.js';
import { ServedActor, type ActorSupport } from './served-actor.js';
import { Tasks, tasksIn, type TaskSet } from './tasks.js';
import type { Leftovers } from './leftovers.js';

/** What a host supplies to the code inside a worker. */
export interface WorkerSupport extends ActorSupport {
  load(): Promise<{ tasks: TaskSet; threadsJs?: string }>;
  check?: Check;
  leftovers?: Leftovers;
  heapMb?(): number;
  /** Sends what the thread prints to `write`. */
  captureOutput?(write: (stream: 'stdout' | 'stderr', data: string | Uint8Array) => void): void;
  /** Sends the thread's uncaught errors and rejections to `report`, instead of letting them end it. */
  catchUncaught?(report: (error: unknown) => void): void;
  /** Called as an orderly stop begins, and gives what ends the thread. If absent, the thread's owner terminates it. */
  prepareExit?(): () => void;
}

/** The `load` of a host whose tasks are at hand. */
export const offer =
  (tasks: object): WorkerSupport['load'] =>
  () =>
    tasksIn(tasks).then(found => ({ tasks: found }));

/** Serves a pool or an actor over `link`, from its `Hello` on. */
export function serve(link: Link, support: WorkerSupport): void {
  useDecoder();
  link.listen(message => {
    const hello = message as Hello;
    // The channel can't carry this news, and an uncaught error reaches a pool of any version.
    if (hello.version !== PROTOCOL_VERSION) throw differentVersions();
    new WorkerServer(link, support, hello);
  });
}

/** What a worker does around its jobs: it loads the tasks, runs the hooks, and tells its owner how that went. */
class WorkerServer implements WorkerScope {
  readonly check: Check | undefined;
  readonly threadIndex: number;
  readonly leftovers: Leftovers | undefined;
  readonly condemn: (() => void) | undefined;
  tasks!: Tasks;
  carriers: Tasks | undefined;
  state: unknown;
  readonly #runner: Runner;
  readonly #keys = new KeyQueues();
  /** Absent in a pool's worker. */
  readonly #actor: ServedActor | undefined;
  /** The module's own tasks, which hooks name. An actor's jobs see the methods of its instance instead. */
  #hooks!: Tasks;
  readonly #hookEnds = new HookEnds(notice => this.#notify(notice));
  /** The latest call of `setup` or `teardown`. */
  #hookRun: HookRun | undefined;
  #tasksEnded = 0;

  constructor(
    link: Link,
    private readonly support: WorkerSupport,
    private readonly hello: Hello,
  ) {
    const { shared, actor } = hello;
    this.threadIndex = hello.threadIndex;
    this.check = support.check;
    this.leftovers = support.leftovers;
    this.#actor = actor && new ServedActor(actor, support, { worker: this, keys: this.#keys });
    this.condemn = actor ? undefined : () => this.#takeNoMore('condemned');
    if (actor?.sharedAs !== undefined) Object.assign(link, BETWEEN_TABS);
    const cancels = actor?.cancels && new Uint8Array(actor.cancels);
    const runner = shared
      ? new BoardRunner(new SharedEndpoint(link, shared), this)
      : new PortRunner({ link, cancels, serial: !actor }, this, this.#keys, actor && serveOthers);
    this.#runner = runner;
    link.onClose = () => runner.pause();
    if (this.leftovers) this.leftovers.onHalt = link.onClose;
    link.listen(message => this.#hear(message as Command | undefined));
    support.captureOutput?.((stream, data) => {
      runner.endpoint.awaitCredit(Infinity, () => false);
      this.#notify({ type: 'output', stream, data });
    });
    if (actor?.reportsUncaught)
      support.catchUncaught?.(error =>
        this.#notify({ type: 'uncaught', error: sealError(error, this.check) }),
      );
    this.#resumeAfter(support.load().then(({ tasks, threadsJs }) => this.#prepare(tasks, threadsJs)));
  }

  #prepare(loaded: TaskSet, threadsJs: string | undefined): Promise<Notice> {
    const { setup, teardown } = this.hello;
    const actor = this.#actor;
    this.tasks = new Tasks(loaded, this.support.define);
    this.#hooks = this.tasks;
    this.carriers = actor?.carriersIn(loaded);
    return Promise.resolve(actor?.waitToHost())
      .then(serveTabs => actor?.becomeHost(serveTabs))
      .then(() => (teardown ? findHook(this.#hooks, teardown) : undefined))
      .then(() => this.#setUp(setup))
      .then(() => {
        if (actor) {
          this.tasks = actor.build(loaded, this.#hookEnds);
          actor.startSharing();
        }
        const names = [...this.tasks.named.keys()];
        const disposable = isDisposable(actor?.instance);
        return { type: 'ready', names, time: platform.now(), threadsJs, disposable };
      });
  }

  #setUp(setup: Hook | undefined): Promise<void> {
    this.state = undefined;
    return this.#runHook(setup, this.#hookEnds).then(state => {
      this.state = state;
    });
  }

  #runHook(hook: Hook | undefined, ends?: HookEnds): Promise<unknown> {
    if (!hook) return Promise.resolve();
    this.#hookRun = new HookRun(hook, this.#runner.endpoint);
    return callHook(this.#hooks, this, this.#hookRun, ends);
  }

  #resumeAfter(preparing: Promise<Notice>): void {
    this.leftovers?.opened();
    preparing.then(
      notice => {
        this.leftovers?.closed();
        this.#notify(notice);
        this.#runner.resume();
      },
      (error: unknown) => this.#notify({ type: 'failed', error: sealError(error, this.check) }),
    );
  }

  #hear(message: Command | JobCommand | undefined): void {
    const ownerHasGone = message?.type === 'cancel' && message.job === undefined;
    if (ownerHasGone) this.#hookRun?.abandon();
    this.#hookRun?.reactSoon();
    if (message?.type === 'ping') this.#notify({ type: 'alive' });
    else if (message?.type === 'hook') this.#hookEnds.hear(message.id, message.message);
    else if (message?.type === 'probe') platform.defer(() => this.#notify({ type: 'idle' }));
    else if (message?.type === 'stop') this.#stop();
    else if (message?.type === 'setup') this.#replaceSetup(message.setup);
    else this.#runner.hear(message);
  }

  #stop(): void {
    const exit = this.support.prepareExit?.();
    this.#actor?.stopSharing();
    this.#runner.whenIdle(() => {
      void this.#tearDown().then(exit);
    });
  }

  /** Runs `teardown` and, if that succeeds, the new `setup`. */
  #replaceSetup(setup: Hook | undefined): void {
    void this.#tearDown().then(succeeded => {
      if (!succeeded) return;
      this.#hookEnds.close();
      this.#resumeAfter(this.#setUp(setup).then(() => ({ type: 'updated' })));
    });
  }

  countTask(): void {
    const { maxTasks = Infinity, maxHeapMb = Infinity } = this.hello;
    const hasRoom = maxHeapMb === Infinity || (this.support.heapMb?.() ?? 0) < maxHeapMb;
    this.#tasksEnded++;
    const mayTakeMore = this.#tasksEnded < maxTasks && hasRoom && !this.support.define.stale;
    if (!mayTakeMore) this.#takeNoMore('spent');
  }

  #takeNoMore(type: 'spent' | 'condemned'): void {
    this.#runner.pause();
    this.#notify({ type });
  }

  #notify(notice: Notice): void {
    this.#runner.endpoint.send(ReplyKind.Notice, notice);
  }

  /** Disposes an actor's instance, and runs `teardown` even if that fails. @returns whether both succeeded */
  #tearDown(): Promise<boolean> {
    const instance = this.#actor?.instance;
    let error: SealedError | undefined;
    const keepFirstError = (thrown: unknown): void => {
      error ??= sealError(thrown, this.check);
    };
    this.#runner.pause();
    this.leftovers?.opened();
    return Promise.resolve()
      .then(() =>
        instance ? Promise.all([this.#runner.close?.(), this.#actor?.closeSessions()]) : undefined,
      )
      .then(() => dispose(instance))
      .catch(keepFirstError)
      .then(() => this.#runHook(this.hello.teardown))
      .catch(keepFirstError)
      .then(() => {
        this.leftovers?.closed();
        this.#notify({ type: 'stopped', error });
        return !error;
      });
  }
}
