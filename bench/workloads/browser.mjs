import { inChromium } from '../harness/chromium.mjs';
import { besideBestPeer, timesBestPeer } from '../harness/targets.mjs';
import { fiftyRecords, pagesOfText } from '../values/ordinary.mjs';

function measureInChromium({ lib, threads, ms }, { kind, values, actor, inFlight }, isolated) {
  const page = actor && lib === 'rxthreads' ? 'rxthreads-actor.page' : `${lib}.page`;
  const json = JSON.stringify(values?.() ?? []);
  return inChromium({ page, worker: `${lib}.worker`, isolated }, { kind, threads, ms, json, inFlight });
}

const [nearly, noSlower, threeTimes] = [timesBestPeer(0.9), timesBestPeer(1), timesBestPeer(3)];

/** `kind` is the round that the page runs. `isolated` and `page` are the targets with and without shared memory. */
const LOADS = {
  records: {
    title: 'Echo of 50 records',
    kind: 'echo',
    values: fiftyRecords,
    isolated: noSlower,
    page: noSlower,
  },
  text: {
    title: 'Echo of 16 KB of text',
    kind: 'echo',
    values: pagesOfText,
    isolated: noSlower,
    page: noSlower,
  },
  // With no shared memory a tiny task is one message each way, for rxthreads as for any other.
  tiny: { title: 'Tiny tasks', kind: 'tiny', isolated: threeTimes, page: besideBestPeer },
  stream: { title: 'Progress stream', kind: 'stream', isolated: threeTimes, page: noSlower },
};

export const inBrowsers = [true, false].flatMap(isolated =>
  Object.entries(LOADS).map(([name, load]) => ({
    name: `${isolated ? 'isolated' : 'page'}-${name}`,
    group: 'chromium',
    title: `${load.title} in Chromium, ${isolated ? 'isolated' : 'with no shared memory'}`,
    libs: ['rxthreads', 'comlink', 'workerpool', 'observable-webworker'],
    unit: 'rate',
    better: 'higher',
    threads: load.kind === 'stream' ? [1] : [1, 2],
    charted: true,
    ownAdapters: true,
    measure: context => measureInChromium(context, load, isolated),
    targets: [isolated ? load.isolated : load.page],
  })),
);

export const singlyOnPages = ['records', 'text'].map(name => ({
  name: `page-${name}-round-trip`,
  group: 'chromium',
  title: `${LOADS[name].title}, one at a time, in Chromium with no shared memory`,
  libs: ['rxthreads', 'comlink', 'workerpool', 'observable-webworker'],
  unit: 'rate',
  better: 'higher',
  fixedThreads: [1],
  ownAdapters: true,
  measure: context => measureInChromium(context, { ...LOADS[name], inFlight: 1 }, false),
  targets: [nearly],
}));

export const actorsInBrowsers = [
  ['page-actor-calls', 'small calls, 1,000 in flight', 'tiny', threeTimes],
  ['page-actor-round-trip', 'calls, one at a time', 'single', nearly],
].map(([name, what, kind, target]) => ({
  name,
  group: 'actors',
  title: `An actor's ${what}, in Chromium with no shared memory`,
  libs: ['rxthreads', 'comlink', 'observable-webworker'],
  unit: 'rate',
  better: 'higher',
  fixedThreads: [1],
  ownAdapters: true,
  measure: context => measureInChromium(context, { kind, actor: true }, false),
  targets: [target],
}));
