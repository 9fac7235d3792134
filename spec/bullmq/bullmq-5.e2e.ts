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
    const files = ['remote.e2e.ts', 'stored.spec.ts', 'at-most-once.e2e.ts'].map(
      name => `spec/bullmq/${name}`,
    );
    const flags = [
      '--no-config',
      '--exit',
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
});
