import { cachedPages, randomTabs, sharedActors } from './shared-actors';
import { useChromiumTabs } from './tabs';

describe('spawnShared in Chromium', function () {
  this.timeout(90_000);
  const newTab = useChromiumTabs();

  for (const isolated of [false, true])
    describe(isolated ? 'on an isolated page' : 'on a page with no shared memory', () => {
      sharedActors(newTab, isolated);
      cachedPages(newTab, isolated);
      randomTabs(newTab, isolated, isolated ? 7 : 2025, 8);
    });
});
