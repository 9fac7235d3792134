import { expect } from 'chai';
import { Poller } from '../../lib/channel/poller';
import { BatchChannel } from '../../lib/channel/port/batch-channel';
import { BatchEndpoint } from '../../lib/channel/port/batch-endpoint';
import { Reply } from '../../lib/channel/protocol';
import { Unreadable } from '../../lib/channel/values/parcel';
import { platform } from '../../lib/platform';
import { afterTest } from '../support/cleanup';

const callOf = (target: string) => ({ target, flags: 0, args: [], slot: 0 });

/** Both ends of a batch of the calls a, b and c. The test moves the clock, the timer and each message. */
function batchOfThree(workerAhead = 0) {
  const real = { ...platform };
  afterTest(() => Object.assign(platform, real));
  const [toWorker, toPool, turns, log] = [[], [], [], []] as any[][];
  let [time, skew, hear, timer] = [1000, 0] as [number, number, any?, any?];
  Object.assign(platform, {
    now: () => time + skew,
    defer: callback => turns.push(callback),
    timer: callback => ((timer = callback), () => (timer = undefined)),
  });
  const receiver = {
    claimed() {},
    reply() {},
    notice() {},
    end: (call, _, value) =>
      log.push(`${call.target}: ${value instanceof Unreadable ? 'unreadable' : value}`),
    settled: (unstarted, running) =>
      unstarted.length > 0 &&
      log.push(`back: ${unstarted.map(call => call.target)}; running: ${running?.target}`),
  };
  const link = (outbox: unknown[]) => ({
    post: message => outbox.push(message),
    listen: listener => (hear = listener),
    pull: () => false,
  });
  const channel = new BatchChannel(link(toWorker), receiver, new Poller(Boolean, Boolean));
  const endpoint = new BatchEndpoint(link(toPool));
  const inWorker = (work: () => any) => {
    skew = workerAhead;
    const outcome = work();
    skew = 0;
    return outcome;
  };
  const ends = {
    channel,
    log,
    toPool,
    endpoint,
    take: () => inWorker(() => endpoint.take()?.target),
    finish: (value: unknown) =>
      inWorker(() => endpoint.finish(Reply.Result, value, false, platform.now(), 0, false)),
    receive: () => inWorker(() => endpoint.batch(toWorker.pop())),
    wait(ms: number) {
      time += ms;
      timer?.();
    },
    /** Turns the pool's event loop until it is at rest. A message arrives in every other turn. */
    turn(messages = Infinity) {
      for (let odd = true; turns.length > 0 || (messages > 0 && toPool.length > 0); odd = !odd) {
        for (const callback of turns.splice(0)) callback();
        if (odd && toPool.length > 0 && messages-- > 0) hear(toPool.shift());
      }
    },
  };

  channel.send(callOf('warm-up'));
  ends.finish(0);
  ends.turn();
  log.length = 0;
  for (const call of [...'abc'].map(callOf)) {
    channel.write(call);
    channel.list(call);
  }
  channel.publish();
  return ends;
}

describe('A batch', () => {
  for (const workerAhead of [0, 1e6, -1e6]) {
    it(`runs whole within its lease, with the worker's clock ${workerAhead} ms ahead`, () => {
      const { receive, take, finish, turn, log, channel } = batchOfThree(workerAhead);
      receive();
      for (let i = 0; i < 3; i++) finish(take());
      turn();
      expect([log, channel.open]).to.deep.equal([['a: a', 'b: b', 'c: c'], false]);
    });

    it(`runs only its first call if it comes late, with the worker's clock ${workerAhead} ms ahead`, () => {
      const { wait, receive, take, finish, turn, log } = batchOfThree(workerAhead);
      wait(10);
      turn();
      receive();
      finish(take());
      turn();
      expect([log, take()]).to.deep.equal([['back: b,c; running: a', 'a: a'], undefined]);
    });
  }

  it('lets no call be cancelled until it is known which one is running', () => {
    const { receive, take, finish, wait, turn, log, channel } = batchOfThree();
    receive();
    finish(take());
    take();
    expect(channel.cancel()).to.equal(false);
    wait(10);
    turn();
    expect([log, channel.cancel()]).to.deep.equal([['a: a', 'back: c; running: b'], true]);
  });

  it('gives back a call that was thought to be running and never started', () => {
    const { receive, take, finish, wait, turn, log } = batchOfThree();
    receive();
    take();
    wait(10);
    finish('a');
    turn(1);
    turn();
    expect(log).to.deep.equal(['a: a', 'back: c; running: b', 'back: b; running: undefined']);
  });

  it('does not give back a later call when its own cut arrives late', () => {
    const { receive, take, finish, wait, turn, log, channel } = batchOfThree();
    receive();
    take();
    wait(10);
    turn();
    finish('a');
    turn(1);
    channel.send(callOf('later'));
    turn();
    expect([log, channel.calls()]).to.deep.equal([['back: b,c; running: a', 'a: a'], [callOf('later')]]);
  });

  for (const [awaited, outcome] of [
    ['a microtask', ['a: a']],
    ['the event loop', ['back: b,c; running: a', 'a: a']],
  ] as const) {
    it(`${outcome.length > 1 ? 'ends at' : 'goes on past'} a call that awaits ${awaited}`, async () => {
      const { receive, take, finish, turn, log, endpoint } = batchOfThree();
      receive();
      take();
      endpoint.suspend();
      await (awaited === 'a microtask' ? null : new Promise(setImmediate));
      finish('a');
      const next = take();
      turn();
      expect([log, next]).to.deep.equal([outcome, outcome.length > 1 ? undefined : 'b']);
    });
  }

  it("gives no call another's result after one that can't be read", () => {
    const { receive, take, finish, turn, log, toPool } = batchOfThree();
    receive();
    for (let i = 0; i < 3; i++) finish(take());
    toPool[0] = new Unreadable('lost');
    turn();
    expect(log).to.deep.equal(['a: unreadable', 'b: b', 'c: c']);
  });
});
