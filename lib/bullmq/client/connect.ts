/// <reference lib="esnext.disposable" preserve="true" />
import { carry as carryRule, type CarryOptions } from '../../lifecycle/options.js';
import { findLive } from '../../live/kinds.js';
import { TooLarge } from '../../node/common/size-limit.js';
import { useNodeForPools } from '../../node/start/pool-platform.js';
import { traced } from '../../node/start/tracing.js';
import { platform } from '../../platform/platform.js';
import type { PoolSettings } from '../../pool/options.js';
import type { Executor, JobHandle, TaskCall, TaskObserver } from '../../task/executor.js';
import { notSent, poolClosed } from '../../task/failures.js';
import type { TaskOptions } from '../../task/options.js';
import { TaskError } from '../../task/task-error.js';
import { taskSource } from '../../task/task-source.js';
import type { TaskSource, UntypedTasks } from '../../task/types.js';
import { boolean, callable, is, listOf, validate } from '../../task/validate.js';
import { locateUnsendable } from '../../values/locate.js';
import { toPayloadText, type Payload } from '../format/format.js';
import { checkQueueOptions, type QueueOptions } from '../redis/connection.js';
import { checkSupport } from '../redis/package.cjs';
import { RemoteJob } from './remote-job.js';
import { Session } from './session.js';

/**
 * The options of `connect`.
 *
 * @example
 * connect({ queue: 'search', connection: { url }, errors: [QuotaError] });
 */
export interface ConnectOptions extends QueueOptions {
  /** Error classes to restore by name, so that `instanceof` works on what a task throws. */
  errors?: PoolSettings['errors'] | undefined;
  /** Takes a context from each subscription to its task. `task` names a function of the servers' module. */
  carry?: CarryOptions | undefined;
}

/**
 * What a queue is doing now.
 *
 * @example
 * const { waiting, servers }: RemoteStats = await remote.stats();
 */
export interface RemoteStats {
  /** The jobs of every client that wait in Redis, and those that this one has yet to add. */
  waiting: number;
  /** Each live server: the names that it runs, how many tasks it is running, and how many it can. */
  servers: { tasks: string[]; running: number; capacity: number }[];
}

/**
 * The tasks of a queue's servers, as `connect` gives them.
 *
 * @example
 * const add = (remote: Remote<typeof Tasks>) => remote.tasks.add(1, 2).result();
 */
export interface Remote<Module = UntypedTasks> extends TaskSource<Module>, AsyncDisposable {
  /** Asks Redis, and rejects if that is out of reach. */
  stats(): Promise<RemoteStats>;
  /** Waits for subscribed tasks, or with `force` fails and cancels them, and disconnects. */
  close(options?: { force?: boolean | undefined }): Promise<void>;
}

/** BullMQ starts a low number first, and a job with none before all that have one. So every job gets one. */
const MIDDLE_PRIORITY = 2 ** 20;
const MAX_PRIORITY = 1_000_000;

type StoredValues = Pick<Payload, 'version' | 'args' | 'carry'>;

/** Throws what the task should fail with. */
function storeValues(task: string, args: unknown[], carry: CarryOptions | undefined): StoredValues {
  let version = 0;
  const store = (value: unknown, path: string): string => {
    try {
      const stored = toPayloadText(value);
      version = Math.max(version, stored.version);
      return stored.text;
    } catch (error) {
      const advice =
        error instanceof TooLarge
          ? 'Store the data elsewhere, and send its key.'
          : locateUnsendable(value, path);
      throw notSent(task, 'arguments', error, advice);
    }
  };
  if (findLive(args))
    throw notSent(
      task,
      'arguments',
      new Error("an Observable, a stream, a callback or a signal can't cross machines"),
    );
  const values = {
    args: store(args, 'args'),
    carry: carry && { task: carry.task, value: store(carry.capture(), 'carry.capture()') },
  };
  return { version, ...values };
}

class Client implements Executor {
  #session: Session | undefined;
  #closed: Promise<void> | undefined;

  constructor(private readonly options: ConnectOptions) {}

  /** How many servers there are is unknown, and a waiting job costs little. */
  capacity(): number {
    return 64 * platform.cpus();
  }

  check({ key, prefetch, priority = 0 }: TaskOptions): void {
    if (key !== undefined)
      throw new TypeError("key can't be used with a remote task, as any server may take it.");
    if (prefetch !== undefined && prefetch < Infinity)
      throw new TypeError("prefetch can't be used with a remote task, whose values also wait in Redis.");
    if (typeof priority !== 'number')
      throw new TypeError("priority can't be an Observable for a remote task, which waits in Redis.");
    if (!Number.isInteger(priority) || Math.abs(priority) > MAX_PRIORITY) {
      throw new RangeError(
        `priority must be a whole number within ±${MAX_PRIORITY} for a remote task, not ${priority}.`,
      );
    }
  }

  start({ task, name: label, args, options }: TaskCall, observer: TaskObserver): JobHandle {
    const { signal, name, timeout, grace, maxWait } = options;
    // `check` has refused an Observable.
    const priority = (options.priority ?? 0) as number;
    const job = new RemoteJob(label, observer);
    if (!job.accept(signal, this.#closed && poolClosed(label))) return job;
    let values: StoredValues;
    try {
      values = storeValues(label, args, this.options.carry);
    } catch (error) {
      job.failSoon(error);
      return job;
    }
    // A capture may have aborted its signal.
    if (!job.observer) return job;

    const session = this.#open();
    job.owner = session;
    // JSON has no Infinity.
    const finite = (ms: number | undefined): number | undefined => ms && Math.min(ms, Number.MAX_VALUE);
    job.request = {
      task: task as string,
      data: {
        ...values,
        tellRunning: observer.running && true,
        options: { name, timeout: finite(timeout), grace: grace === 'auto' ? grace : finite(grace) },
      },
      // What a loop may be awaiting goes ahead of its equals, which may be more loops that no server has a thread for.
      priority: MIDDLE_PRIORITY - priority - (session.inLoop ? 1 : 0),
    };
    if (maxWait !== undefined) job.limitWait(finite(maxWait || Infinity)!);
    session.add(job);
    return job;
  }

  #open(): Session {
    if (this.#session?.ended !== false)
      this.#session = new Session(this.options, [...(this.options.errors ?? []), TaskError]);
    return this.#session;
  }

  async stats(): Promise<RemoteStats> {
    if (this.#closed)
      throw new TaskError('ERR_POOL_CLOSED', 'stats', 'stats() was called after close(). Connect again.');
    const { waiting, servers } = await this.#open().stats();
    return {
      waiting,
      servers: servers.map(({ tasks, running, capacity }) => ({ tasks, running, capacity })),
    };
  }

  close(force: boolean): Promise<void> {
    if (force) this.#session?.failAll(poolClosed);
    this.#closed ??= this.#session?.close() ?? Promise.resolve();
    return this.#closed;
  }
}

const taskName = is('a string, as code never travels to a server', value => typeof value === 'string');

/**
 * The tasks of the pools that `serve` a queue. It connects when a task is first subscribed.
 *
 * @example
 * const remote = connect<typeof Tasks>({ queue: 'search', connection: { url: process.env.REDIS_URL } });
 * query$.pipe(switchMap(query => remote.tasks.search(query))).subscribe(show);
 */
export function connect<Module = UntypedTasks>(options: ConnectOptions): Remote<Module> {
  useNodeForPools();
  const client = new Client(checkQueueOptions(options, { errors: listOf(callable), carry: carryRule }));
  checkSupport(options.connection);
  const source = taskSource<Omit<Remote<Module>, 'stats'>>(
    traced(client),
    name => taskName(name, 'The name of a remote task'),
    (given?: { force?: boolean | undefined }) =>
      client.close(validate(given, { force: boolean }).force ?? false),
  );
  return { ...source, stats: () => client.stats() };
}
