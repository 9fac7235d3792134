import { expect } from 'chai';
import { MessagePort } from 'node:worker_threads';
import { Poller } from '../../lib/platform/poller';
import { ReplyKind } from '../../lib/transport/protocol/replies';
import { Board } from '../../lib/transport/shared-memory/board';
import { Ring, RingWord } from '../../lib/transport/shared-memory/layout';
import { ReplyWriter } from '../../lib/transport/shared-memory/reply-writer';
import { SharedChannel } from '../../lib/transport/shared-memory/shared-channel';
import { afterTest, collect, exits, Gate, open, until } from '../support';

/** The shared memory that each thread is given from now on, in the order in which they start. */
function watchSharedMemory() {
  const given: { ring: SharedArrayBuffer; area: SharedArrayBuffer }[] = [];
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (message, ...rest) {
    if (message?.shared) given.push(message.shared);
    postMessage.call(this, message, ...rest);
  };
  afterTest(() => {
    MessagePort.prototype.postMessage = postMessage;
  });
  return given;
}

const range = (length: number) => Array.from({ length }, (_, n) => n);

describe("A pool's shared memory", () => {
  it('passes from a terminated thread to the next, which shows none of the old replies', async () => {
    const given = watchSharedMemory();
    const [pool, gate] = [open({ spareThreads: 0 }), new Gate()];
    const flood = pool.tasks.flood(gate.id, 1000).subscribe();
    await gate.reached(3000);
    flood.unsubscribe();
    await until(() => exits(pool).length === 1);
    expect(await collect(pool.tasks.count(5000))).to.deep.equal([...range(5000), 'done']);
    expect(given[1].ring).to.equal(given[0].ring);
  });

  it('passes from closed pools to new ones, and never to two at once', async () => {
    const given = watchSharedMemory();
    const echoInTwoPools = async (...values: string[]) => {
      const pools = [open(), open()];
      const results = pools.map((pool, i) => pool.tasks.echo(values[i]).result());
      expect(await Promise.all(results)).to.deep.equal(values);
      await Promise.all(pools.map(pool => pool.close()));
    };
    await echoInTwoPools('first', 'second');
    await echoInTwoPools('third', 'fourth');
    expect(new Set(given.map(({ ring }) => ring)).size).to.equal(2);
    expect(given[2].ring).not.to.equal(given[3].ring);
    expect(given[2].area).not.to.equal(given[3].area);
  });

  it('is out of the reach of the channel that had it before', () => {
    const heard: unknown[] = [];
    const link: any = { listen() {}, post() {} };
    const receiver: any = { notice: (reply: any) => heard.push(reply.value) };
    const openChannel = () => new SharedChannel(link, receiver, new Poller(), new Board());
    const closed = openChannel();
    closed.close(true);
    const next = openChannel();
    expect(next.memory.ring).to.equal(closed.memory.ring);

    const writer = new ReplyWriter(link, next.memory.ring);
    writer.publish(ReplyKind.Notice, 0, writer.write(7, Ring.Header, 0));
    closed.acknowledge(100);
    expect([closed.drain(), new Int32Array(next.memory.ring)[RingWord.Acknowledged]]).to.deep.equal([
      false,
      0,
    ]);
    expect([next.drain(), heard]).to.deep.equal([true, [7]]);
  });
});
