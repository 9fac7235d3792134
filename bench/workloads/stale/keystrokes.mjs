import { setTimeout as sleep } from 'node:timers/promises';
import { lastValueFrom, map, switchMap, take, tap, timer } from 'rxjs';
import { check, digestOf } from '../../harness/drive.mjs';
import { mean } from '../../harness/statistics.mjs';
import { besideBestPeer, forLibrary, matchesBaseline } from '../../harness/targets.mjs';
import { sourceCode } from '../../values/real.mjs';
import { common, inlineDigest, openAnswered } from './common.mjs';

const KEYS = 5;
/** A burst at each pace, since the wait depends on how far a stale run has got when the last key falls. */
const GAPS_MS = [60, 100, 73, 87];
const PAUSE_MS = 250;

async function timeLastKey(context, job, text) {
  const typed = key => text.slice(0, text.length - (KEYS - 1 - key));
  const request = await openAnswered(context, job, typed(-1));
  const times = [];
  for (const gap of GAPS_MS) {
    await sleep(PAUSE_MS);
    let lastKeyAt;
    const results = timer(0, gap).pipe(
      take(KEYS),
      tap(() => (lastKeyAt = performance.now())),
      map(typed),
      switchMap(input => request(input)),
    );
    const result = await lastValueFrom(results);
    times.push((performance.now() - lastKeyAt) / 1e3);
    check(digestOf(result), context.input);
  }
  return { value: mean(times) };
}

/** `readText` gives the input after the last key, of a size that takes a warm thread 100 to 150 ms. */
const typing = (job, library, readText) => ({
  ...common,
  name: `keys-${job}`,
  title: `Last keystroke to result, ${library}`,
  unit: 'time',
  better: 'lower',
  charted: true,
  prepare: () => inlineDigest(job, readText()),
  measure: context => timeLastKey(context, job, readText()),
  targets: [
    forLibrary('rxthreads-auto', matchesBaseline('no slower')),
    forLibrary('rxthreads', besideBestPeer),
  ],
});

const edited = length => () => `${sourceCode(length)}\nconst total = subtotal`;

export const keystrokes = [
  typing('transpile', 'TypeScript', edited(120_000)),
  typing('highlight', 'highlight.js', edited(200_000)),
  typing('search', 'Fuse.js', () => 'international'),
];
