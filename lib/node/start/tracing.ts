import { tracingChannel } from 'node:diagnostics_channel';
import { platform } from '../../platform/platform.js';
import { Relayed } from '../../transport/protocol/live.js';
import type { Executor, JobHandle, Outcome, TaskCall, TaskObserver } from '../../task/executor.js';
import { readBatch } from '../../values/batch.js';
import { ParcelKind, tryOpenParcel } from '../../values/parcel.js';
import { builtIn } from '../common/built-in.js';

/** The message of every event of one task. Its fields are filled in as they become known. */
interface Trace {
  task: string;
  threadId?: number;
  waitTime?: number;
  runTime?: number;
  outcome?: Outcome;
  result?: unknown;
  error?: unknown;
}

const { start, end, asyncStart, asyncEnd, error: failure } = tracingChannel('rxthreads.task');

const isOn = (): boolean =>
  start.hasSubscribers ||
  end.hasSubscribers ||
  asyncStart.hasSubscribers ||
  asyncEnd.hasSubscribers ||
  failure.hasSubscribers;

/** Decodes a copy, as the bytes go on to another task. */
const peek = ({ event, parcel: [, bytes] }: Relayed): unknown =>
  event === 'values' ? readBatch(bytes).read() : tryOpenParcel([ParcelKind.Bytes, bytes.slice(0)]);

function startTraced(executor: Executor, call: TaskCall, observer: TaskObserver): JobHandle {
  const { performance } = builtIn('perf_hooks');
  const trace: Trace = { task: call.name };
  const [subscribedAt, since] = [performance.now(), platform.now()];
  const started = (time: number): void => {
    trace.waitTime ??= Math.max(0, time - since);
  };
  let context = platform.captureContext()!;

  const publishEnd = (deliver: () => void): void => {
    const { task, threadId, runTime, outcome } = trace;
    const name = `rxthreads:${task}`;
    performance.measure(name, { start: subscribedAt, detail: { task, threadId, runTime, outcome } });
    // Observers have it now, and Node would otherwise keep every entry.
    performance.clearMeasures(name);
    if (outcome === 'failed') failure.publish(trace);
    asyncStart.runStores(trace, deliver);
    asyncEnd.publish(trace);
  };
  const finish = (ending: Partial<Trace>, deliver: () => void): void => {
    if (trace.outcome) return;
    Object.assign(trace, ending);
    context.runInAsyncScope(publishEnd, undefined, deliver);
  };

  let handle!: JobHandle;
  start.runStores(trace, () => {
    context = platform.captureContext()!;
    try {
      handle = executor.start(call, {
        subscriber: observer.subscriber,
        holds: observer.holds,
        relays: observer.relays,
        progress: value => observer.progress(value),
        started,
        running: observer.running?.bind(observer),
        ran(threadId, runTime) {
          // It may have been cancelled before the news of its start was read.
          started(platform.now() - runTime);
          Object.assign(trace, { threadId, runTime });
          observer.ran?.(threadId, runTime);
        },
        result: (result, silent) =>
          finish({ outcome: 'completed', result: result instanceof Relayed ? peek(result) : result }, () =>
            observer.result(result, silent),
          ),
        error: error => finish({ outcome: 'failed', error }, () => observer.error(error)),
      });
    } finally {
      end.publish(trace);
    }
  });
  return {
    hold: held => handle.hold(held),
    handOver: () => handle.handOver?.(),
    moveOn: () => handle.moveOn?.(),
    unsubscribe() {
      handle.unsubscribe();
      finish({ outcome: 'cancelled' }, () => {});
    },
  };
}

/** Publishes an executor's tasks on the tracing channel, for as long as that has a subscriber. */
export const traced = (executor: Executor): Executor => ({
  capacity: () => executor.capacity(),
  check: options => executor.check?.(options),
  start: (call, observer) =>
    isOn() ? startTraced(executor, call, observer) : executor.start(call, observer),
});
