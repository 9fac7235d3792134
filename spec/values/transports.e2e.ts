import { expect } from 'chai';
import { serialize } from '../../lib/node/common/serialize';
import tasks from '../fixtures/tasks.cjs';
import { open } from '../support';
import { testsInPage, useChromium } from '../support/browser';
import { useRedis } from '../support/redis';
import { checkValues, expectSame } from '../support/values';

describe('Values of every size arrive as structuredClone would deliver them', function () {
  this.timeout(120_000);

  it('on a thread', async () => expect(await checkValues(open().tasks, 40)).to.equal(120));

  it('in a process', async () =>
    expect(await checkValues(open({ isolation: 'process' }).tasks, 20)).to.equal(60));

  it('on the calling thread', async () => expect(await checkValues(open({}, tasks).tasks, 20)).to.equal(60));

  describe('on another machine', () => {
    const redis = useRedis();
    it('up to its limit', async () => {
      const remote = await redis().serveAndConnect();
      expect(await checkValues(remote.tasks, 15, value => serialize(value).length < 8e6)).to.be.above(35);
    });
  });

  describe('in Chromium', () => {
    const visit = useChromium();
    for (const isolated of [true, false])
      testsInPage(visit, isolated)(
        isolated ? 'isolated' : 'with no shared memory',
        60,
        async ({ open, load }) => (await load('values.js')).checkValues(open().tasks, 20),
      );
  });

  it('by a comparison that sees a lost repeat, order, hole or sign', () => {
    const one = {};
    const pairs = [
      [
        [{}, {}],
        [one, one],
      ],
      [
        [one, one],
        [{}, {}],
      ],
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      [[undefined], new Array(1)],
      [[0], [-0]],
      [Uint8Array.of(1), Uint8Array.of(2)],
    ];
    for (const [actual, expected] of pairs) expect(() => expectSame(actual, expected)).to.throw();
  });
});
