import { reachedActors, reachedInPages } from '../browser/reached-actors';
import { randomTabs, sharedActors } from '../browser/shared-actors';
import { useFirefox } from '../runtimes/firefox';
import { ACTOR_GUARANTEES } from '../support/actor-guarantees';
import { inPages } from '../support/everywhere';
import { pageGuarantees } from '../support/page-guarantees';

describe('In Firefox', () => {
  const { visit, newTab } = useFirefox();

  describe('the guarantees of a task', function () {
    this.timeout(60_000);
    pageGuarantees(visit);
  });

  describe('the guarantees of an actor', function () {
    this.timeout(60_000);
    inPages(visit, ACTOR_GUARANTEES);
  });

  describe('an actor that is reached another way', function () {
    this.timeout(120_000);
    reachedInPages(visit);
    reachedActors(newTab);
  });

  describe('spawnShared', function () {
    this.timeout(120_000);
    sharedActors(newTab, false);
    randomTabs(newTab, true, 11, 6);
  });
});
