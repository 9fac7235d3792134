import { expect } from 'chai';
import { join } from 'node:path';
import { exec, node, ROOT } from '../support';
import { project, tarball } from '../support/install';
import { requireTool } from '../support/tools';

const env = { NODE_OPTIONS: `--require ${join(ROOT, 'spec/support/bullmq-5.cjs')}` };

describe('With BullMQ 5', function () {
  this.timeout(400_000);

  it('the main remote tests pass', async function () {
    requireTool(this, ['redis-server'], 'sudo apt-get install redis-server');
    expect(await node(['-p', "require('bullmq/package.json').version"], ROOT, env)).to.match(/^5\./);
    const files = ['remote.e2e.ts', 'stored.spec.ts', 'at-most-once.e2e.ts', 'fleet.e2e.ts'].map(
      name => `spec/bullmq/${name}`,
    );
    const flags = [
      '--no-config',
      '--exit',
      // These take long, and touch nothing that differs between the versions.
      '--invert',
      '--grep',
      '^Among remote.*(blocked|frozen|loops|subscriber|command)',
      '-t',
      '60000',
      '-r',
      'ts-node/register',
      '-r',
      'spec/support/hooks.ts',
    ];
    expect(await node([join(ROOT, 'node_modules/.bin/mocha'), ...flags, ...files], ROOT, env)).to.match(
      /\d\d passing/,
    );
  });

  it('the package installs, and beside an older one too, which rxthreads/bullmq then names', async () => {
    const manifest = JSON.parse((await exec('tar', ['-xzOf', tarball(), 'package/package.json'])).stdout);
    expect(manifest.peerDependencies).to.include({ bullmq: '*', ioredis: '*' });
    const cwd = project({
      'node_modules/bullmq/package.json': '{"version":"4.1.0"}',
      'node_modules/bullmq/index.js': '',
    });
    const { stderr } = await exec(process.execPath, ['-e', "require('rxthreads/bullmq')"], cwd);
    expect(stderr).to.contain('needs BullMQ 5 or 6, and this project has 4.1.0');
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
