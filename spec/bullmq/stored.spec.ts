import { expect } from 'chai';
import { Queue } from 'bullmq';
import { deepStrictEqual } from 'node:assert';
import { deserialize } from 'node:v8';
import { fromText } from '../../lib/bullmq/format/format';
import { revive } from '../../lib/values/thrown';
import values from '../fixtures/stored-values.cjs';
import { jobs, mail } from '../fixtures/version-1.json';
import refusal from '../fixtures/version-1-refusal.json';
import { afterTest, failure, until } from '../support';
import { useRedis } from '../support/redis';

const echoes = jobs.filter(({ name }) => name === 'echo');
const repliesTo = (id: string, replies: any[][]) => replies.filter(([job]) => job === id);

describe('What version 1 stored', () => {
  const redis = useRedis();

  it('is read whole from its jobs and its mail', () => {
    const replies = mail.flatMap<any[]>(letter => letter.replies);
    expect(echoes.map(({ data }) => data.options.name)).to.deep.equal(Object.keys(values));
    for (const { data, opts } of echoes) {
      deepStrictEqual(fromText(data.args), [values[data.options.name]]);
      deepStrictEqual(fromText(repliesTo(opts.jobId, replies)[0][3]), values[data.options.name]);
    }
    const [stream, thrown] = jobs
      .slice(-2)
      .map(({ opts }) => repliesTo(opts.jobId, replies).map(reply => fromText(reply[3])));
    deepStrictEqual(stream, [1, 'two', new Map([[3, 4]]), undefined]);
    expect(revive(thrown[0]))
      .to.be.instanceOf(RangeError)
      .and.deep.include({ code: 'E_RICH', data: Buffer.from('hi') });
  });

  it("includes a server's refusal of version 2, which fails its task", async () => {
    const [failed, client] = [failure(redis().connect().tasks.add(1, 2)), redis().client()];
    const key = (rest: string) => `bull:${redis().queue}:${rest}`;
    await until(() => client.exists(key('prioritized')));
    const [id] = await client.zrange(key('prioritized'), '0', '0');
    const replies = refusal.replies.map(([, ...rest]) => [id, ...rest]);
    await client.xadd(
      key(`rxthreads:mail:${id.replace(/-\d+$/, '')}`),
      '*',
      'mail',
      JSON.stringify({ ...refusal, replies }),
    );
    expect((await failed).message).to.contain('has version 2, and this server reads up to version 1');
  });

  it('runs on a server, which answers in a form that version 1 reads', async () => {
    const [queue, client] = [new Queue(redis().queue, redis().options), redis().client()];
    afterTest(() => queue.close());
    const key = (kind: string) => `bull:${redis().queue}:rxthreads:${kind}:${jobs[0].data.client}`;
    await client.set(key('alive'), 1);
    await queue.addBulk(echoes);
    redis().serve();
    let replies: any[][] = [];
    await until(async () => {
      const letters = await client.xrange(key('mail'), '-', '+');
      replies = letters.flatMap(([, fields]) => JSON.parse(fields[1]).replies);
      return replies.length === echoes.length;
    });
    for (const { data, opts } of echoes) {
      const [[, index, kind, text]] = repliesTo(opts.jobId, replies);
      const [value, classed = []] = deserialize(Buffer.from(text, 'base64'));
      for (const [bytes, name] of classed) Object.setPrototypeOf(bytes, globalThis[name].prototype);
      expect([index, kind]).to.deep.equal([0, 'result']);
      expect(value).to.deep.equal(values[data.options.name]);
    }
  });
});
