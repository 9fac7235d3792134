import { firstValueFrom, lastValueFrom, map, switchMap, take, tap, timer } from 'rxjs';
import { CANCELLING_PEERS, open, THREADS } from '../adapters/index.mjs';
import { check, digestOf, incrementRate, sleep, timed } from '../harness/drive.mjs';
import { median } from '../harness/statistics.mjs';
import { sourceCode } from './inputs.mjs';

const AUTO = "`grace: 'auto'`";

const onEachThread = action => Array.from({ length: THREADS }, action);

async function inlineDigest(module, input) {
  const { run } = await import(`../tasks/${module}.mjs`);
  return digestOf(run(input));
}

/** Opens a pool, and has it answer once for each of its threads. */
async function openAnswered(contender, module, input) {
  const run = (await open(contender, module)).cancellable('run');
  await Promise.all(onEachThread(() => firstValueFrom(run(input))));
  return run;
}

const CANCELS_IN_A_SAMPLE = 5;

const cancel = {
  name: 'cancel',
  title: 'Next result after a cancel, with a spare at hand',
  unit: 'time',
  rows: [{ ours: 'rxthreads', against: CANCELLING_PEERS, leastRatio: 2 }],
  async start(contender) {
    const pool = await open(contender, 'small');
    const increment = pool.task('increment');
    const spin = pool.cancellable('spin');

    async function cancelOnce(n) {
      const subscription = spin().subscribe();
      await sleep(100);
      const { result, seconds } = await timed(() => {
        subscription.unsubscribe();
        return increment(n);
      });
      check(result, n + 1);
      return seconds;
    }

    async function sample() {
      const times = [];
      for (let n = 0; n < CANCELS_IN_A_SAMPLE; n++) times.push(await cancelOnce(n));
      return median(times);
    }

    await incrementRate(increment, { inFlight: THREADS, ms: 300 });
    await sample();
    return sample;
  },
};

const KEYS = 5;
/** A pace for each round, since the wait depends on how far a stale run has got when the last key falls. */
const GAPS_MS = [80, 60, 100, 70, 90, 65, 95, 75, 85];

/** `length` is that of a text which takes a warm thread 100 to 150 ms. */
function keystrokes(module, library, length) {
  const readText = () => `${sourceCode(length)}\nconst total = subtotal`;
  return {
    name: `keys-${module}`,
    title: `Last keystroke to result, with ${library}`,
    unit: 'time',
    rows: [
      { ours: 'rxthreads', against: ['piscina'] },
      { ours: 'rxthreads-auto', against: ['never-stopped'], label: AUTO },
    ],
    expect: () => inlineDigest(module, readText()),
    async start(contender, expected) {
      const text = readText();
      const textAfter = key => text.slice(0, text.length - (KEYS - 1 - key));
      const run = await openAnswered(contender, module, textAfter(-1));

      async function typeBurst(round) {
        let lastKeyAt;
        const results = timer(0, GAPS_MS[round % GAPS_MS.length]).pipe(
          take(KEYS),
          tap(() => (lastKeyAt = performance.now())),
          map(textAfter),
          switchMap(input => run(input)),
        );
        const result = await lastValueFrom(results);
        const seconds = (performance.now() - lastKeyAt) / 1e3;
        check(await digestOf(result), expected);
        return seconds;
      }

      await typeBurst(0);
      return typeBurst;
    },
  };
}

const ORDINARY = 'const total: number = 1;';
const RUNAWAY = `${'a'.repeat(64)}!`;
const STUCK_MS = 300;

const runaway = {
  name: 'runaway',
  title: 'Next result after runaway inputs on every thread',
  unit: 'time',
  rows: [
    { ours: 'rxthreads', against: ['piscina'] },
    { ours: 'rxthreads-auto', against: ['piscina'], label: AUTO },
  ],
  expect: () => inlineDigest('runaway', ORDINARY),
  async start(contender, expected) {
    const run = await openAnswered(contender, 'runaway', ORDINARY);
    return async () => {
      const stuck = onEachThread(() => run(RUNAWAY).subscribe());
      await sleep(STUCK_MS);
      const { result, seconds } = await timed(() => {
        for (const subscription of stuck) subscription.unsubscribe();
        return firstValueFrom(run(ORDINARY));
      });
      check(await digestOf(result), expected);
      // Every thread is to be ready for the next round.
      await Promise.all(onEachThread(() => firstValueFrom(run(ORDINARY))));
      return seconds;
    };
  },
};

export const staleWork = [
  cancel,
  keystrokes('transpile', 'TypeScript', 120_000),
  keystrokes('highlight', 'highlight.js', 200_000),
  runaway,
];
