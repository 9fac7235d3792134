// Which job waits for which. No one tells the pool, so it goes by where a job was subscribed, and by where its
// values go. It acts on that only when jobs have stood still: see `queue/knots.ts`.
import type { LiveScope } from '../../live/source.js';
import { platform } from '../../platform/platform.js';
import { Stage, type PoolJob } from './pool-job.js';

/** The job whose input is being subscribed to or read. */
let feeding: PoolJob | undefined;
/** The job whose loop was last given a value, or whose callback was last called, in this turn of the event loop. */
let reading: PoolJob | undefined;
let forgetPlanned = false;

/** By the observer that takes its input. */
const consumers = /* @__PURE__ */ new WeakMap<object, PoolJob>();

export function waitFor(waiter: PoolJob, job: PoolJob): void {
  job.waiter?.awaited!.delete(job);
  job.waiter = waiter;
  (waiter.awaited ??= new Set()).add(job);
}

function feed(consumer: PoolJob, producer: PoolJob): void {
  waitFor(consumer, producer);
  producer.feeds = true;
}

/** Notes the jobs that are subscribed by the code behind this job's live arguments. */
export const scopeOf = (job: PoolJob): LiveScope => ({
  input(run, observer) {
    const outer = feeding;
    if (observer) consumers.set(observer, job);
    feeding = job;
    try {
      return run();
    } finally {
      feeding = outer;
    }
  },
  callback(run) {
    job.loop ??= { values: 0, since: job.owner.counts.total };
    job.callbacks = (job.callbacks ?? 0) + 1;
    readInThisTurn(job);
    void run().then(() => job.callbacks!--);
  },
});

export function noteHandOver(job: PoolJob): void {
  (job.loop ??= { values: 0, since: job.owner.counts.total }).values++;
  if (job.state.stage !== Stage.Ended) readInThisTurn(job);
}

function readInThisTurn(job: PoolJob): void {
  reading = job;
  if (forgetPlanned) return;
  forgetPlanned = true;
  platform.defer(() => {
    forgetPlanned = false;
    reading = undefined;
  });
}

/** Call for each new job. */
export function noteWaiter(job: PoolJob): void {
  if (feeding?.owner === job.owner) feed(feeding, job);
  else if (reading?.owner === job.owner) waitFor(reading, job);
}

/** The fields by which RxJS 7 links an operator's subscriber, a plain one and a Subject to what comes after. */
interface Downstream {
  destination?: Downstream;
  partialObserver?: Downstream;
  observers?: Downstream[];
}

/** Finds out whether a job that an operator subscribed later, as `switchMap` does, is another's input. */
export function traceToConsumer(job: PoolJob): void {
  // A Set's iterator reaches what is added on the way.
  const found = new Set<Downstream | undefined>([job.observer?.subscriber as Downstream | undefined]);
  for (const step of found) {
    const consumer = step && consumers.get(step);
    if (consumer?.owner === job.owner && consumer !== job) return feed(consumer, job);
    found.add(step?.destination ?? step?.partialObserver);
    if (Array.isArray(step?.observers)) for (const observer of step.observers) found.add(observer);
  }
}
