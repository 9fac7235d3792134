import { expect } from 'chai';
import { actorModel, ways } from '../soak/actor-model';
import { slow } from '../support/slow';

describe('An actor keeps its promises in random scenarios', function () {
  // Long enough for the model to find a hang itself, and so to print the scenario.
  this.timeout(120_000);
  for (const [index, way] of ways.entries()) {
    const test = way.includes('process') ? slow.it : it;
    test(`over ${way}`, async () => expect(await actorModel(way, index + 1, slow.count(20))).to.be.above(0));
  }
});
