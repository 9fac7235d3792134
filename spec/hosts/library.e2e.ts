import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { folder, node, ROOT } from '../support';
import { PAGE, serveFolder, useChromium } from '../support/browser';
import { project } from '../support/install';

const bin = (name: string) => join(ROOT, 'node_modules/.bin', name);
const tsconfig = (types: string[]) =>
  JSON.stringify({
    compilerOptions: { strict: true, module: 'nodenext', target: 'es2022', types, skipLibCheck: true },
  });

/** Builds and packs the library of the manual's page, as that says. @returns its tarball */
async function packLibrary() {
  const blocks = readFileSync(join(ROOT, 'docs/libraries.md'), 'utf8').matchAll(
    /^```\w+\n\/\/ (\S+)\n(.*?)^```/gms,
  );
  const files = Object.fromEntries([...blocks].map(([, name, code]) => [name, code]));
  files['package.json'] = JSON.stringify(ts.parseConfigFileTextToJson('', files['package.json']).config);
  const cwd = project({ ...files, 'tsconfig.json': tsconfig(['node']) }, ['esbuild', '@types']);
  await node(['build.mjs'], cwd);
  await node([bin('tsc'), '--declaration', '--emitDeclarationOnly', '--outDir', 'dist'], cwd);
  return readFileSync(join(cwd, execFileSync('npm', ['pack', '--silent'], { cwd, encoding: 'utf8' }).trim()));
}

describe('A packed library that uses rxthreads', function () {
  this.timeout(120_000);
  let packed: Promise<Buffer> | undefined;

  async function programUsingIt() {
    const input = await (packed ??= packLibrary());
    const cwd = project({
      'package.json': '{"type":"module"}',
      'tsconfig.json': tsconfig([]),
      'index.html': PAGE.replace('page.js', 'page.ts'),
      'page.ts': `import { tasks } from 'word-count';
        const count: Promise<number> = tasks.countWords('one two three').result();
        // @ts-expect-error a number is no text
        tasks.countWords(1);
        Object.assign(globalThis, { count });
        void count.then(n => console.log(n + ' words'));`,
    });
    const installed = join(cwd, 'node_modules/word-count');
    mkdirSync(installed);
    execFileSync('tar', ['-xz', '--strip-components=1', '-C', installed], { input });
    return cwd;
  }

  it('has types, and runs in a server that is one bundled file', async () => {
    const [cwd, bare] = [await programUsingIt(), folder()];
    await node([bin('tsc')], cwd);
    expect(await node(['page.js'], cwd)).to.equal('3 words');
    rmSync(join(bare, 'node_modules'), { recursive: true });
    for (const [format, name] of [
      ['esm', 'server.mjs'],
      ['cjs', 'server.cjs'],
    ] as const) {
      const entryPoints = [join(cwd, 'page.ts')];
      await build({
        entryPoints,
        outfile: join(bare, name),
        format,
        platform: 'node',
        bundle: true,
        minify: true,
      });
      expect(await node([name], bare)).to.equal('3 words');
    }
  });

  describe('in Chromium', () => {
    const visit = useChromium();
    it('runs in a page that Vite has built', async () => {
      const cwd = await programUsingIt();
      await node([bin('vite'), 'build'], cwd);
      const page = await visit(await serveFolder(join(cwd, 'dist'), false));
      expect(await page.evaluate('count')).to.equal(3);
    });
  });
});
