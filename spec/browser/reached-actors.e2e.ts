import { useChromium } from '../support/browser';
import { reachedActors, reachedInPages } from './reached-actors';
import { useChromiumTabs } from './tabs';

describe('An actor that is reached another way, in Chromium', function () {
  this.timeout(90_000);
  describe('within a page', () => reachedInPages(useChromium()));
  describe('across workers, frames and tabs', () => reachedActors(useChromiumTabs()));
});
