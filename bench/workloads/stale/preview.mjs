import { inChromium } from '../../harness/chromium.mjs';
import { besideBestPeer, forLibrary, matchesBaseline } from '../../harness/targets.mjs';
import { sourceCode } from '../../values/real.mjs';
import { common } from './common.mjs';

/** Prose and code that take a warm worker about as long as the 100 ms between two keys. */
const readText = () =>
  `# Notes\n\nSome *code*:\n\n~~~~ts\n${sourceCode(35_000)}\n~~~~\n\nThe quick brown fox jumps over the lazy dog`;

function countPreviews({ lib, threads }) {
  const worker = lib === 'rxthreads-latest' ? 'rxthreads' : lib;
  const scripts = { page: `preview/${lib}.page`, worker: `preview/${worker}.worker`, isolated: false };
  return inChromium(scripts, { threads, text: readText() });
}

export const preview = {
  ...common,
  name: 'preview',
  title: 'Previews shown for 25 keys, shiki on a plain page',
  libs: ['rxthreads', 'rxthreads-latest', 'workerpool', 'bare-newest'],
  unit: 'count',
  better: 'higher',
  charted: true,
  measure: countPreviews,
  targets: [
    forLibrary('rxthreads-latest', matchesBaseline('as many')),
    forLibrary('rxthreads', besideBestPeer),
  ],
};
