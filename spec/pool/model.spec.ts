import { expect } from 'chai';
import { crossingModel, families, model } from '../soak/model';
import { hurry } from '../support/hurry';
import { slow } from '../support/slow';

describe('A pool keeps its promises in random scenarios', function () {
  // Long enough for the model to find a hang itself, and so to print the scenario.
  this.timeout(120_000);
  for (const family of families)
    it(`of ${family}`, async () => expect(await model(family, 1, slow.count(8))).to.be.above(0));

  it('of graphs that cross two pools and an actor', async () => {
    hurry(10);
    expect(await crossingModel(1, slow.count(12))).to.be.above(0);
  });
});
