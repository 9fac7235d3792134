import { emojiBatches } from './inputs.mjs';

const WARM_UP_MS = 1000;
const SAMPLE_MS = 250;

/** Gives a workload's `start`, for one of the loads in `browser/measure.js`. */
const onPage = (load, readValues) => async contender => {
  const { openPage } = await import('../harness/chromium.mjs');
  const worker = contender === 'rxthreads-actor' ? 'rxthreads' : contender;
  const page = await openPage({ page: `${contender}.page`, worker: `${worker}.worker` });
  await page.evaluate(json => globalThis.start(json), JSON.stringify(readValues?.() ?? []));
  const measure = ms => page.evaluate(request => globalThis.measure(request), { load, ms });
  await measure(WARM_UP_MS);
  return () => measure(SAMPLE_MS);
};

export const pages = [
  {
    name: 'page-actor',
    title: "An actor's tiny calls in Chromium, 1,000 in flight",
    unit: 'rate',
    rows: [{ ours: 'rxthreads-actor', against: ['comlink', 'observable-webworker'] }],
    start: onPage('increments'),
  },
  {
    name: 'page-pool',
    title: "A pool's echo of 50 records in Chromium, one at a time",
    unit: 'rate',
    rows: [{ ours: 'rxthreads', against: ['comlink', 'observable-webworker', 'workerpool'] }],
    start: onPage('echoes', () => emojiBatches(50).slice(0, 8)),
  },
];
