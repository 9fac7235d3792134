import { expect } from 'chai';
import { SHARE_ENV } from 'node:worker_threads';
import { actorOf, afterTest, collect, open, program } from '../support';
import { slow } from '../support/slow';

const NAMES = ['MODE', 'ADDED', 'REMOVED'];
const read = (names: string[]) => names.map(name => process.env[name]);

function setVariables(target: NodeJS.ProcessEnv, values: (string | undefined)[]) {
  NAMES.forEach((name, index) => {
    if (values[index] === undefined) delete target[name];
    else target[name] = values[index];
  });
}

describe('The environment', () => {
  const [first, second] = [
    ['first', undefined, 'here'],
    ['second', 'new', undefined],
  ];
  beforeEach(() => {
    const before = read(NAMES);
    afterTest(() => setVariables(process.env, before));
  });

  for (const isolation of ['thread', 'process'] as const)
    (isolation === 'thread' ? describe : slow.describe)(`of a ${isolation}`, () => {
      for (const source of ['process.env', 'worker.env'])
        it(`is ${source} as it was when its pool's first one started, or at recycle()`, async () => {
          const env = source === 'worker.env' ? {} : undefined;
          const variables = env ?? process.env;
          const pool = open({ isolation, worker: { env } });
          setVariables(variables, first);
          expect(await pool.run(read, NAMES).result()).to.deep.equal(first);
          setVariables(variables, second);
          pool.configure({ minThreads: 2, maxThreads: 2 });
          await pool.ready();
          expect(await collect(pool.broadcast(read, NAMES))).to.deep.equal([first, first]);

          const recycled = pool.recycle();
          setVariables(variables, ['third']);
          await recycled;
          await pool.ready();
          expect(await collect(pool.broadcast(read, NAMES))).to.deep.equal([second, second]);
        });

      it('is taken afresh for each actor', async () => {
        const actor$ = actorOf({ isolation });
        for (const values of [first, second]) {
          setVariables(process.env, values);
          const actor = await actor$.start();
          expect(await actor.run(read, NAMES).result()).to.deep.equal(values);
        }
      });
    });

  it('stays shared with SHARE_ENV', async () => {
    const pool = open({ worker: { env: SHARE_ENV } });
    setVariables(process.env, first);
    await pool.ready();
    setVariables(process.env, second);
    pool.configure({ minThreads: 2, maxThreads: 2 });
    await pool.ready();
    expect(await collect(pool.broadcast(read, NAMES))).to.deep.equal([second, second]);
  });

  slow.it('may have a NODE_OPTIONS that is meant for other programs, and that no thread obeys', async () => {
    const { stdout, stderr } = await program(`
      const pool = createPool(undefined, { maxThreads: 1 });
      const ask = () => pool.run(() => process.env.NODE_OPTIONS).result();
      process.env.NODE_OPTIONS = '--no-such-flag --require ./no-such-file.js';
      console.log(await ask());
      delete process.env.NODE_OPTIONS;
      await pool.run(() => process.exit()).result().catch(() => {});
      console.log(await ask());`);
    expect(stdout + stderr).to.equal('--no-such-flag --require ./no-such-file.js\n'.repeat(2));
  });
});
