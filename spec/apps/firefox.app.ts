import { DIRECTORIES, STREAMS } from '../browser/platform-values';
import { reachedActors, reachedInPages } from '../browser/reached-actors';
import { randomTabs, sharedActors } from '../browser/shared-actors';
import { useFirefox } from '../runtimes/firefox';
import { ACTOR_GUARANTEES } from '../guarantees/actors';
import { inPages } from '../support/everywhere';
import { pageGuarantees } from '../guarantees/tasks-in-pages';

/** Firefox often fails to deliver shared memory that is posted on a port which has only just been transferred. */
const LOSES_MEMORY = /a busy loop sees it.*a task's handle/;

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
    reachedInPages(visit, LOSES_MEMORY);
    reachedActors(newTab, LOSES_MEMORY);
  });

  describe("the platform's own values", function () {
    this.timeout(60_000);
    inPages(visit, [...STREAMS, ...DIRECTORIES]);
  });

  describe('spawnShared', function () {
    this.timeout(120_000);
    sharedActors(newTab, false);
    randomTabs(newTab, true, 11, 4);
  });
});
