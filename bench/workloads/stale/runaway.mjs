import { setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, of, timeout } from 'rxjs';
import { check, digestOf, timed } from '../../harness/drive.mjs';
import { besideBestPeer, forLibrary, underSeconds } from '../../harness/targets.mjs';
import { common, inlineDigest, openAnswered } from './common.mjs';

const ORDINARY = 'const total: number = 1;';
const RUNAWAY = `${'a'.repeat(64)}!`;
const STUCK_MS = 300;
const DEADLINE_MS = 5000;

async function timeRecovery(context) {
  const request = await openAnswered(context, 'runaway', ORDINARY);
  const stuck = Array.from({ length: context.threads }, () => request(RUNAWAY).subscribe());
  await sleep(STUCK_MS);
  const { result, seconds } = await timed(() => {
    for (const subscription of stuck) subscription.unsubscribe();
    return firstValueFrom(request(ORDINARY).pipe(timeout({ first: DEADLINE_MS, with: () => of(null) })));
  });
  if (result === null) return { value: DEADLINE_MS / 1e3, unanswered: 1 };
  check(digestOf(result), context.input);
  return { value: seconds, unanswered: 0 };
}

export const runaway = {
  ...common,
  name: 'runaway',
  title: 'Next result after runaway inputs on every thread',
  unit: 'time',
  better: 'lower',
  prepare: () => inlineDigest('runaway', ORDINARY),
  measure: timeRecovery,
  targets: [forLibrary('rxthreads-auto', underSeconds(3)), forLibrary('rxthreads', besideBestPeer)],
};
