import { useFirefox } from '../runtimes/firefox';
import { ACTOR_GUARANTEES } from '../support/actor-guarantees';
import { inPages } from '../support/everywhere';
import { pageGuarantees } from '../support/page-guarantees';

describe('In Firefox', () => {
  const visit = useFirefox();

  describe('the guarantees of a task', function () {
    this.timeout(60_000);
    pageGuarantees(visit);
  });

  describe('the guarantees of an actor', function () {
    this.timeout(60_000);
    inPages(visit, ACTOR_GUARANTEES);
  });
});
