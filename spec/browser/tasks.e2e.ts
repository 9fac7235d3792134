import { useChromium } from '../support/browser';
import { pageGuarantees } from '../support/page-guarantees';

describe('In Chromium', function () {
  this.timeout(90_000);
  pageGuarantees(useChromium());
});
