import { expect } from 'chai';
import { families, model } from '../soak/model';

describe('A pool keeps its promises in random scenarios', function () {
  // Long enough for the model to find a hang itself, and so to print the scenario.
  this.timeout(120_000);
  for (const family of families)
    it(`of ${family}`, async () =>
      expect(await model(family, 1, process.env.RXTHREADS_TEST_ALL ? 8 : 2)).to.be.above(0));
});
