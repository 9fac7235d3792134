import { expect } from 'chai';
import { join } from 'node:path';
import { exec, node, ROOT } from '../support';
import { project, tarball } from '../support/install';
import { requireTool } from '../support/tools';

const envWith = (alias: string) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(join(ROOT, 'spec/support/aliases.cjs'))}`,
  RXTHREADS_TEST_ALIAS: alias,
});

const versionOf = (name: string, alias: string) =>
  node(['-p', `require('${name}/package.json').version`], ROOT, envWith(alias));

async function expectToPass(alias: string, files: string[], filter: string[]) {
  const mocha = [join(ROOT, 'node_modules/mocha/bin/mocha.js'), '--no-config', '--exit', '-t', '60000'];
  const setup = ['-r', 'ts-node/register', '-r', 'spec/support/hooks.ts'];
  const paths = files.map(name => `spec/bullmq/${name}`);
  expect(await node([...mocha, ...setup, ...filter, ...paths], ROOT, envWith(alias))).to.match(
    /\d\d passing/,
  );
}

describe('Other versions of BullMQ and ioredis:', function () {
  this.timeout(400_000);

  it('the main remote tests pass with the last BullMQ 5', async function () {
    requireTool(this, ['redis-server'], 'sudo apt-get install redis-server');
    expect(await versionOf('bullmq', 'bullmq-5')).to.match(/^5\./);
    const files = [
      'remote.e2e.ts',
      'stored.spec.ts',
      'at-most-once.e2e.ts',
      'fleet.e2e.ts',
      'recovery.e2e.ts',
    ];
    // These take long and touch nothing that differs between the versions, or they need version 6.
    const leftOut = '^Among remote.*(blocked|frozen|loops|subscriber|command)|node-redis';
    await expectToPass('bullmq-5', files, ['--invert', '--grep', leftOut]);
  });

  for (const name of ['bullmq', 'ioredis']) {
    it(`the peer range of ${name} runs from the oldest version that is tested to the newest major one`, async function () {
      requireTool(this, ['redis-server'], 'sudo apt-get install redis-server');
      const manifest = JSON.parse((await exec('tar', ['-xzOf', tarball(), 'package/package.json'])).stdout);
      const oldest = await versionOf(name, `${name}-oldest`);
      const newestMajor = parseInt(await versionOf(name, name));
      expect(manifest.peerDependencies[name]).to.equal(`^${oldest} || ^${newestMajor}.0.0`);
      await expectToPass(`${name}-oldest`, ['recovery.e2e.ts'], ['--invert', '--grep', 'node-redis']);
    });
  }

  it('a BullMQ outside the range is named by rxthreads/bullmq', async () => {
    for (const version of ['4.1.0', '7.0.0']) {
      const cwd = project({
        'node_modules/bullmq/package.json': JSON.stringify({ version }),
        'node_modules/bullmq/index.js': '',
      });
      const { stderr } = await exec(process.execPath, ['-e', "require('rxthreads/bullmq')"], cwd);
      expect(stderr).to.contain(`needs BullMQ 5 or 6, and this project has ${version}`);
    }
  });

  it('BullMQ 5 refuses a node-redis client by name', async () => {
    const code = `require('rxthreads/bullmq').connect({ queue: 'q', connection: require('redis').createClient() })`;
    const { stderr } = await exec(process.execPath, ['-e', code], ROOT, envWith('bullmq-oldest'));
    expect(stderr).to.contain('A node-redis client as connection needs BullMQ 6');
  });

  it('a url is refused before 5.13.1, which would ignore it', async () => {
    // This BullMQ has no code that could connect.
    const code = `require('rxthreads/bullmq').connect({ queue: 'q', connection: { url: 'redis://127.0.0.1:1' } })`;
    for (const [version, refused] of [
      ['5.9.0', true],
      ['5.13.0', true],
      ['5.13.1', false],
    ] as const) {
      const cwd = project({
        'node_modules/bullmq/package.json': JSON.stringify({ version }),
        'node_modules/bullmq/index.js': 'exports.Worker = class {};',
      });
      const { stderr } = await exec(process.execPath, ['-e', code], cwd);
      if (refused) expect(stderr).to.contain(`needs BullMQ 5.13.1 or later, and this project has ${version}`);
      else expect(stderr).to.equal('');
    }
  });
});
