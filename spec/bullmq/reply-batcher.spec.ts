import { expect } from 'chai';
import { ReplyBatcher } from '../../lib/bullmq/server/reply-batcher';

describe("A server's replies", () => {
  it('leave in order, in letters of half a megabyte or of one large value', async () => {
    const letters: number[][] = [];
    const batcher = new ReplyBatcher(async (_, replies) => letters.push(replies.map(([, index]) => index)));
    for (const [index, size] of [2e5, 2e5, 2e5, 1e6, 1, 1].entries())
      batcher.add('client', ['job', index, 'progress', 'x'.repeat(size)]);
    await batcher.flushed;
    expect(letters).to.deep.equal([[0, 1], [2], [3], [4, 5]]);
  });
});
