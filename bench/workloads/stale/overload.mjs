import { setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, of, retry, throwError, timeout, TimeoutError } from 'rxjs';
import { openJob } from '../../adapters/stale/index.mjs';
import { check, digestOf, keepInFlight } from '../../harness/drive.mjs';
import { atLeastShare, besideBestPeer, forLibrary } from '../../harness/targets.mjs';
import { sourceCode } from '../../values/real.mjs';
import { common, inlineDigest } from './common.mjs';

const LOAD = 1.5;
const TIMEOUT_MS = 200;
const MAX_WAIT_MS = 150;
/** The queue takes 400 ms to grow as long as the timeout, and until then every library does well. */
const UNCOUNTED_MS = 500;

/** About 20 ms of work. */
const readText = () => sourceCode(30_000);

const expired = error => error.code === 'ERR_TASK_EXPIRED';

async function shareInTime(context) {
  const { threads, ms } = context;
  const text = readText();
  const request = await openJob(context, 'highlight', { maxWait: MAX_WAIT_MS });
  const verify = result => check(digestOf(result), context.input);

  // A task may expire while the threads are still loading.
  const again = retry({ delay: error => (expired(error) ? of(0) : throwError(() => error)) });
  const pool = { task: () => input => firstValueFrom(request(input).pipe(again)) };
  const load = { inFlight: 2 * threads, argument: () => text, verify };
  // One round to load the module, and then the warm-up.
  await keepInFlight(pool, load, 0);
  await keepInFlight(pool, load, ms);
  const { value: capacity } = await keepInFlight(pool, load, ms / 2);

  const start = performance.now();
  const counted = [];
  for (let due = 0; due < UNCOUNTED_MS + ms; due += 1e3 / (LOAD * capacity)) {
    const early = start + due - performance.now();
    if (early > 0) await sleep(early);
    const answered = firstValueFrom(request(text).pipe(timeout(TIMEOUT_MS))).then(
      result => (verify(result), true),
      error => (error instanceof TimeoutError || expired(error) ? false : Promise.reject(error)),
    );
    if (due >= UNCOUNTED_MS) counted.push(answered);
  }
  const inTime = (await Promise.all(counted)).filter(Boolean).length;
  return { value: inTime / ((capacity * ms) / 1e3), capacity };
}

export const overload = {
  ...common,
  name: 'overload',
  title: 'Share of capacity answered in time, at 1.5× load',
  libs: ['rxthreads', 'rxthreads-auto', 'piscina', 'workerpool', 'bare-queue'],
  unit: 'share',
  better: 'higher',
  charted: true,
  prepare: () => inlineDigest('highlight', readText()),
  measure: shareInTime,
  targets: [forLibrary('rxthreads-auto', atLeastShare(0.9)), forLibrary('rxthreads', besideBestPeer)],
};
