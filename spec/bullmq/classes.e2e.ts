import { expect } from 'chai';
import instances from '../fixtures/stored-instances.cjs';
import { collect, failure } from '../support';
import { useRedis, type TestRedis } from '../support/redis';

const SERVERS: Record<string, (redis: TestRedis) => unknown> = {
  'serve()': redis => redis.serve(),
  'the command': redis => redis.spawnServer(),
  'the command with processes': redis => redis.spawnServer(redis.url, '--isolation', 'process'),
};

for (const [title, start] of Object.entries(SERVERS))
  describe(`A registered class, through ${title},`, () => {
    const redis = useRedis();

    it('is kept in arguments, progress, results and the fields of an error', async () => {
      await start(redis());
      const { report, raiseWith, throwValue, make, centsOf } = redis().connect().tasks;
      for (const [name, value] of Object.entries(instances.values)) {
        const [progress, result] = await collect(report([value], value));
        const { field } = await failure(raiseWith({ field: value }));
        for (const copy of [progress, result, field]) instances.check(name, copy);
      }
      expect(await centsOf(instances.values.packed).result()).to.equal(250);
      expect([(await make(0).result()).sum(), (await make(1).result()).cents]).to.deep.equal([3, 1]);
      expect((await failure(throwValue(instances.values['built-ins'][3]))).status).to.equal(403);
    });
  });
