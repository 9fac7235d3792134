import { expect } from 'chai';
import { nodeFileTrace } from '@vercel/nft';
import { build } from 'esbuild';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import webpack from 'webpack';
import { folder, node, ROOT } from '../support';
import { useRedis } from '../support/redis';

const CLIENT = `
  import { connect } from 'rxthreads/bullmq';
  connect(JSON.parse(process.argv[2])).tasks.add(1, 2).subscribe(sum => console.log('sum ' + sum));`;

describe('A client of remote tasks runs from its deployed files alone', function () {
  this.timeout(120_000);
  const redis = useRedis();

  function emptyFolder() {
    const path = folder();
    rmSync(join(path, 'node_modules'), { recursive: true });
    return path;
  }

  async function expectToRun(args: string[], cwd: string) {
    redis().serve();
    expect(await node([...args, JSON.stringify(redis().options)], cwd)).to.equal('sum 3');
  }

  it('when esbuild has bundled it', async () => {
    const [source, output] = [folder({ 'main.mjs': CLIENT }), emptyFolder()];
    const entryPoints = [join(source, 'main.mjs')];
    await build({ entryPoints, bundle: true, platform: 'node', outdir: output, logLevel: 'error' });
    await expectToRun(['main.js'], output);
  });

  it('when webpack has bundled it, with no warning about rxthreads/bullmq', async () => {
    const [source, output] = [folder({ 'main.mjs': CLIENT }), emptyFolder()];
    const config = {
      mode: 'none',
      target: 'node',
      entry: join(source, 'main.mjs'),
      output: { path: output },
    };
    const stats: any = await promisify(webpack as any)(config);
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    expect(errors).to.deep.equal([]);
    expect(warnings.filter((each: any) => /dist(-esm)?.bullmq/.test(each.moduleName))).to.deep.equal([]);
    await expectToRun(['main.js'], output);
  });

  it('when @vercel/nft has traced it', async () => {
    const output = emptyFolder();
    const entry = 'dist/bullmq/index.js';
    const { fileList } = await nodeFileTrace([join(ROOT, entry)], { base: ROOT });
    for (const file of fileList) cpSync(join(ROOT, file), join(output, file), { recursive: true });
    await expectToRun(['--input-type=module', '-e', CLIENT, 'main'], output);
  });
});
