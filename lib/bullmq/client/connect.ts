/// <reference lib="esnext.disposable" preserve="true" />
import { findLive } from '../../live/kinds.js';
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
import { toText } from '../format/format.js';
import { checkQueueOptions, type QueueOptions } from '../redis/connection.js';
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
  errors?: PoolSettings['errors'];
}

/**
 * The tasks of a queue's servers, as `connect` gives them.
 *
 * @example
 * const add = (remote: Remote<typeof Tasks>) => remote.tasks.add(1, 2).result();
 */
export interface Remote<Module = UntypedTasks> extends TaskSource<Module>, AsyncDisposable {
  /** Waits for subscribed tasks, or with `force` fails and cancels them, and disconnects. */
  close(options?: { force?: boolean }): Promise<void>;
}

/** BullMQ starts a low number first, and a job with none before all that have one. So every job gets one. */
const MIDDLE_PRIORITY = 2 ** 20;
const MAX_PRIORITY = 1_000_000;

class Client implements Executor {
  #session: Session | undefined;
  #closed: Promise<void> | undefined;

  constructor(private readonly options: ConnectOptions) {}

  /** How many servers there are is unknown, and a waiting job costs little. */
  capacity(): number {
    return 64 * platform.cpus();
  }

  check({ key, priority = 0 }: TaskOptions): void {
    if (key !== undefined)
      throw new TypeError("key can't be used with a remote task, as any server may take it.");
    if (!Number.isInteger(priority) || Math.abs(priority) > MAX_PRIORITY) {
      throw new RangeError(
        `priority must be a whole number within ±${MAX_PRIORITY} for a remote task, not ${priority}.`,
      );
    }
  }

  start({ task, name: label, args, options }: TaskCall, observer: TaskObserver): JobHandle {
    const { signal, name, timeout, grace, maxWait, priority = 0 } = options;
    const job = new RemoteJob(label, observer);
    if (!job.accept(signal, this.#closed && poolClosed(label))) return job;
    let text: string;
    try {
      if (findLive(args))
        throw new Error("an Observable, a stream, a callback or a signal can't cross machines");
      text = toText(args);
    } catch (error) {
      job.failSoon(
        notSent(label, 'arguments', error, findLive(args) ? undefined : locateUnsendable(args, 'args')),
      );
      return job;
    }

    if (this.#session?.ended !== false)
      this.#session = new Session(this.options, [...(this.options.errors ?? []), TaskError]);
    const session = (job.owner = this.#session);
    // JSON has no Infinity.
    const finite = (ms: number | undefined): number | undefined => ms && Math.min(ms, Number.MAX_VALUE);
    job.request = {
      task: task as string,
      args: text,
      options: { name, timeout: finite(timeout), grace: grace === 'auto' ? grace : finite(grace) },
      priority: MIDDLE_PRIORITY - priority,
    };
    if (maxWait !== undefined) job.limitWait(finite(maxWait || Infinity)!);
    session.add(job);
    return job;
  }

  close(force: boolean): Promise<void> {
    if (force) this.#session?.failAll(poolClosed);
    return (this.#closed ??= this.#session?.close() ?? Promise.resolve());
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
  const client = new Client(checkQueueOptions(options, { errors: listOf(callable) }));
  return taskSource(
    traced(client),
    name => taskName(name, 'The name of a remote task'),
    (given?: { force?: boolean }) => client.close(validate(given, { force: boolean }).force ?? false),
  );
}
