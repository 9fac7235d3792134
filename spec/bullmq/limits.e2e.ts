import { expect } from 'chai';
import { deepStrictEqual } from 'node:assert';
import { expectCode, failure, program } from '../support';
import { useRedis } from '../support/redis';

const LIMIT = 8 * 2 ** 20;
const NAMES_LIMIT = /limit for a remote task, which is 8 MiB/;

describe("The size of a remote task's value", () => {
  const redis = useRedis();

  it('may be just below 8 MiB, of whatever kind, and no more', async () => {
    const { echo } = (await redis().serveAndConnect()).tasks;
    const shared = 'x'.repeat(LIMIT - 1024);
    const buffer = new ArrayBuffer(LIMIT - 1024);
    const fitting = [
      shared,
      new Array(100).fill({ shared }),
      [buffer, new Uint8Array(buffer), new Uint8Array(buffer, 8)],
      // V8 writes a float in 9 bytes, and in some arrays its index in up to 4 more.
      new Array(Math.floor(LIMIT / 13)).fill(0.5),
      Object.assign([], { [2 ** 32 - 2]: 'sparse' }),
    ];
    for (const value of fitting.slice(0, -1)) deepStrictEqual(await echo(value).result(), value);
    expect((await echo(fitting.at(-1)).result()).at(-1)).to.equal('sparse');
    for (const value of [new ArrayBuffer(LIMIT), '€'.repeat(LIMIT / 2)])
      expect((await expectCode(echo(value), 'ERR_TASK_NOT_CLONEABLE')).message).to.match(NAMES_LIMIT);
  });

  it('is refused when it is far more, in a small heap, and with no look at the rest of it', async () => {
    const { stdout, stderr } = await program(
      `const { echo } = require('rxthreads/bullmq').connect(${JSON.stringify(redis().options)}).tasks;
      const rest = { get field() { console.log('read'); } };
      for (const make of [() => new Array(3e6).fill(0.5), () => new Array(8e6).fill(1), () => new Uint8Array(2 ** 31)])
        await echo([make(), [rest]]).result().catch(error => console.log(error.message));`,
      ['--max-old-space-size=128'],
    );
    const lines = (stdout + stderr).trim().split('\n');
    expect(lines).to.have.length(3);
    for (const line of lines) expect(line).to.match(NAMES_LIMIT);
  });

  it('costs a thrown error only its largest fields', async () => {
    const pool = redis().serve();
    pool.register('raise', (sizes: number[]) => {
      const fields = Object.fromEntries(sizes.map((size, index) => [`field${index}`, 'x'.repeat(size)]));
      throw Object.assign(new RangeError('kept', { cause: new TypeError('why') }), fields, {
        code: 'E_KEPT',
      });
    });
    const { raise } = redis().connect().tasks;
    for (const sizes of [
      [9e6, 7e6],
      [7e6, 2e6],
    ]) {
      const error = await failure(raise(sizes));
      expect(error).to.be.instanceOf(RangeError).and.include({ message: 'kept', code: 'E_KEPT' });
      expect([error.field0?.length, error.field1.length, error.cause.message]).to.deep.equal([
        undefined,
        sizes[1],
        'why',
      ]);
    }
  });
});
