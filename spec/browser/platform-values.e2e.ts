import { useChromium } from '../support/browser';
import { inPages } from '../support/everywhere';
import { DIRECTORIES, OBSERVABLES, STREAMS } from './platform-values';

describe("The platform's own values, in Chromium", function () {
  this.timeout(90_000);
  inPages(useChromium(), [...STREAMS, ...DIRECTORIES, ...OBSERVABLES]);
});
