import { expect } from 'chai';
import { Queue } from 'bullmq';
import { deepStrictEqual } from 'node:assert';
import { deserialize } from 'node:v8';
import { fromText, toText } from '../../lib/bullmq/format/format';
import { Unreadable } from '../../lib/values/parcel';
import { revive } from '../../lib/values/thrown';
import errors from '../fixtures/errors-with-causes.cjs';
import otherNodes from '../fixtures/other-nodes.json';
import instances from '../fixtures/stored-instances.cjs';
import values from '../fixtures/stored-values.cjs';
import { jobs, mail } from '../fixtures/version-1.json';
import refusal from '../fixtures/version-1-refusal.json';
import version2 from '../fixtures/version-2.json';
import version3 from '../fixtures/version-3.json';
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
      deepStrictEqual(value, values[data.options.name]);
    }
  });
});

describe('What version 2 stored', () => {
  const redis = useRedis();
  const { jobs, mail, answers } = version2;
  const recorded = mail.flatMap<any[]>(letter => letter.replies);

  it('is read whole from its jobs and its mail', () => {
    for (const { data, opts } of jobs.filter(({ name }) => name === 'echo')) {
      deepStrictEqual(fromText(data.args), [values[data.options.name!]]);
      deepStrictEqual(fromText(repliesTo(opts.jobId, recorded).at(-1)![3]), values[data.options.name!]);
    }
  });

  it("runs on a server, which replies to the released client's answers as the released server did", async () => {
    const [queue, client] = [new Queue(redis().queue, redis().options), redis().client()];
    afterTest(() => queue.close());
    const key = (kind: string, id = jobs[0].data.client) => `bull:${redis().queue}:rxthreads:${kind}:${id}`;
    await client.set(key('alive'), 1);
    await queue.addBulk(jobs);
    redis().serve();
    const unsent = answers.flatMap<any[]>(letter => letter.answers);
    let replies: any[][] = [];
    await until(async () => {
      const letters = (await client.xrange(key('mail'), '-', '+')).map(([, fields]) => JSON.parse(fields[1]));
      replies = letters.flatMap(letter => letter.replies);
      const [delivery, ...yes] = unsent[0];
      const calledFor = yes.length > 0 ? /ask/ : /result|end|error/;
      if (replies.some(reply => reply[4] === delivery && calledFor.test(reply[2])))
        await client.xadd(
          key('mail', letters[0].server),
          '*',
          'mail',
          JSON.stringify({ answers: [unsent.shift()] }),
        );
      return unsent.length === 0;
    });
    const read = (list: any[][]) =>
      list
        .filter(([, , kind]) => kind !== 'ask')
        .map(([job, index, kind, text, delivery]) => {
          const value = kind === 'error' ? String(revive(fromText(text))) : fromText(text);
          return [job, index, kind, value, delivery];
        });
    deepStrictEqual(read(replies), read(recorded));
  });
});

describe('What version 3 stored', () => {
  const redis = useRedis();
  const { jobs, replies } = version3;

  it('is read whole from its jobs and its mail', () => {
    expect(jobs.map(({ data }) => data.options.name)).to.deep.equal(Object.keys(instances.values));
    for (const { data, opts } of jobs) {
      instances.check(data.options.name, (fromText(data.args) as unknown[])[0]);
      instances.check(data.options.name, fromText(repliesTo(opts.jobId, replies)[0][3]));
    }
  });

  it('is written only for a job whose arguments or carried value need it', async () => {
    const queue = new Queue(redis().queue, redis().options);
    afterTest(() => queue.close());
    let carried: unknown;
    const { echo } = redis().connect({ carry: { capture: () => carried, task: 'around' } }).tasks;
    const { fields, packed, url } = instances.values;
    const cases = [[values], [fields], [packed], [url], [1, fields], [1, 1]];
    for (const [index, [argument, context]] of cases.entries()) {
      carried = context;
      echo(argument)
        .with({ name: String(index) })
        .subscribe({ error() {} });
    }
    await until(async () => (await queue.getJobCountByTypes('prioritized')) === cases.length);
    const written = (await queue.getJobs('prioritized')).map(
      ({ data }) => `${data.options.name}: ${data.version}`,
    );
    expect(written.sort()).to.deep.equal(['0: 2', '1: 3', '2: 3', '3: 3', '4: 3', '5: 2']);
  });

  it('is not in the reply to a job of an earlier client', async () => {
    const [queue, client] = [new Queue(redis().queue, redis().options), redis().client()];
    afterTest(() => queue.close());
    const key = (kind: string) => `bull:${redis().queue}:rxthreads:${kind}:earlier`;
    await client.set(key('alive'), 1);
    await queue.add('make', { version: 1, client: 'earlier', args: toText([0]), options: {} });
    redis().serve();
    await until(() => client.exists(key('mail')));
    const [[, [, letter]]] = await client.xrange(key('mail'), '-', '+');
    deepStrictEqual(deserialize(Buffer.from(JSON.parse(letter).replies[0][3], 'base64')), [{ x: 1, y: 2 }]);
  });
});

describe('What another Node stored', () => {
  for (const [writer, stored] of Object.entries(otherNodes))
    it(`has its errors with their stacks and causes, if that was ${writer}`, () => {
      const value = fromText(stored.errors) as any;
      deepStrictEqual(value, errors);
      const inner = value.outer.cause;
      expect([value.outer.stack, inner.stack]).to.deep.equal([
        'RangeError: outer at €',
        'TypeError: inner at €',
      ]);
      deepStrictEqual(inner.cause, (errors.outer.cause as Error).cause);
      expect([value.again.has(inner), inner.cause.shared === value.shared]).to.deep.equal([true, true]);
    });

  it('has its Float16Array, or is refused by that name where there is no such class', () => {
    const value = fromText(otherNodes.node24.float16) as any;
    const { Float16Array } = globalThis as any;
    if (Float16Array) deepStrictEqual(value, { halves: Float16Array.of(1, 0.5) });
    else expect(String(value.error)).to.contain(`a Float16Array, which Node ${process.versions.node} lacks`);
  });
});

describe("A value in a newer format of V8's", () => {
  const inFormat = (format: number) => {
    const bytes = Buffer.from(toText(Uint8Array.of(1, 2)), 'base64');
    expect([...bytes.subarray(0, 2)]).to.deep.equal([255, 15]);
    return fromText(bytes.fill(format, 1, 2).toString('base64'));
  };

  it('is read if that is 16, and is otherwise refused with the cause', () => {
    deepStrictEqual(inFormat(16), Uint8Array.of(1, 2));
    expect(String((inFormat(99) as Unreadable).error)).to.match(/newer Node.*format 99/);
  });
});
