import { Subscription, type Observable } from 'rxjs';
import { Flag } from '../../transport/protocol/jobs.js';
import { anyNumber } from '../../task/validate.js';
import type { PoolJob } from './pool-job.js';

/** Gives a job each value of `priority$` as its priority, until the job is known to have started, or has ended. */
export function followPriority(job: PoolJob, priority$: Observable<number>): void {
  const change = (priority: number): void => {
    try {
      anyNumber(priority, 'Each value of priority');
    } catch (error) {
      return job.failUnlessStarted(error);
    }
    job.owner.changePriority(job, priority);
  };
  // Made first, as the job may end while `priority$` is being subscribed.
  job.priorityChanges = new Subscription();
  job.flags |= Flag.Announce;
  job.priorityChanges.add(
    priority$.subscribe({ next: change, error: error => job.failUnlessStarted(error) }),
  );
}
