import { expect } from 'chai';
import { Homes } from '../../lib/pool/queue/homes';
import { open } from '../support';

describe('With more keys than a pool lists one by one', () => {
  it('each still keeps its thread and its order', async () => {
    const pool = open({ minThreads: 3, maxThreads: 3 });
    await pool.ready();
    const visit = function (this: any, key: number) {
      const visits = ((globalThis as any).visits ??= new Map());
      visits.set(key, (visits.get(key) ?? 0) + 1);
      return visits.get(key);
    };
    const keys = Array.from({ length: 16_000 }, (_, key) => key);
    const visitAll = () => Promise.all(keys.map(key => pool.run(visit, key).with({ key }).result()));
    const rounds = [...(await Promise.all([visitAll(), visitAll()])), await visitAll()];
    expect(rounds.map(counts => [...new Set(counts)])).to.deep.equal([[1], [2], [3]]);
  });

  it('their threads are remembered in a fixed number of places', () => {
    const [homes, thread] = [new Homes(), {} as any];
    for (let id = 0; id < 300_000; id++) if (!homes.get(`request ${id}`)) homes.set(`request ${id}`, thread);
    expect(homes.countOn(thread)).to.be.at.most(10_000 + 2 ** 16);
    homes.forget(thread);
    expect([homes.get('request 1'), homes.get('request 299999')]).to.deep.equal([undefined, undefined]);
  });
});
