import { expect } from 'chai';
import { Board } from '../../lib/channel/board';
import { BoardWord } from '../../lib/channel/layout';

describe('The board', () => {
  it('asks to be watched only while a call waits and a worker was left asleep', () => {
    const [board, call] = [new Board(), { target: 'a', flags: 0, args: [], slot: 0 }];
    for (const asleep of [false, true]) board.join({ active: true, asleep, wake() {}, claimed() {} });
    board.words[BoardWord.Sleeps]++;
    board.writer.write(call, true);
    board.list(call);
    expect([board.publish(1), board.publish(1)]).to.deep.equal([true, true]);
    board.revoke(call);
    expect(board.publish(1)).to.equal(false);
  });
});
