import { inputs, Waits, type Linked, type Wait } from '../../job/waits.js';

/** The fields by which RxJS 7 links an operator's subscriber, a plain one and a Subject to what comes after. */
interface Downstream {
  destination?: Downstream;
  partialObserver?: Downstream;
  observers?: Downstream[];
}

function follow(step: Downstream | undefined, subjects?: Set<Downstream>): Wait | undefined {
  for (; step; step = step.destination ?? step.partialObserver) {
    const wait = inputs.get(step);
    if (wait) return wait;
    if (!Array.isArray(step.observers)) continue;
    subjects ??= new Set();
    if (subjects.has(step)) return undefined;
    subjects.add(step);
    for (const observer of step.observers) {
      const found = follow(observer, subjects);
      if (found) return found;
    }
  }
  return undefined;
}

/** The input that a job's values lead to, if an operator subscribed it on that input's behalf, as `switchMap` does. */
export const traceToInput = ({ observer }: Linked): Wait | undefined =>
  Waits.observing > 0 ? follow(observer?.subscriber as Downstream | undefined) : undefined;
