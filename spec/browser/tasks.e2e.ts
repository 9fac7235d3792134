import { useChromium } from '../support/browser';
import { pageGuarantees } from '../guarantees/tasks-in-pages';

describe('In Chromium', function () {
  this.timeout(90_000);
  pageGuarantees(useChromium());
});
