import { expect } from 'chai';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import webpack from 'webpack';
import { exec, folder, ROOT } from '../support';
import { PAGE, serveFolder, useChromium } from '../support/browser';
import { project } from '../support/install';

const APP = {
  'index.html': PAGE,
  'package.json': '{ "type": "module" }',
  'worker.js': `
    import { expose } from 'rxthreads/worker';
    import 'rxthreads/sync';
    expose({ add: (a, b) => a + b.value });`,
  'page.js': `
    import { createPool } from 'rxthreads';
    import { AtomicInt32 } from 'rxthreads/sync';
    const pool = createPool(() => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }));
    pool.tasks.add(1, crossOriginIsolated ? new AtomicInt32(2) : { value: 2 }).subscribe(sum => (document.title = sum));`,
};

/** A method that only the pool's side of shared memory defines, and whose name minifiers keep. */
const SHARED_MEMORY = /\bdropIdleArea\(\) ?\{/;

async function vite(root: string, outDir: string) {
  const { code, stderr } = await exec(process.execPath, [
    join(ROOT, 'node_modules/.bin/vite'),
    'build',
    root,
    '--outDir',
    outDir,
    '--emptyOutDir',
  ]);
  // On a busy machine, Vite also reports how slow its plugins were.
  expect([code, stderr.replace(/\[PLUGIN_TIMINGS][^]*?Learn more.*\s*/, '')]).to.deep.equal([0, '']);
}

const bundlers: Record<string, (root: string, out: string) => Promise<unknown>> = {
  Vite: vite,
  async webpack(context, path) {
    const options = {
      mode: 'production',
      context,
      entry: './page.js',
      output: { path, filename: 'page.js', publicPath: '/' },
    } as const;
    const stats = await new Promise<any>((resolve, reject) =>
      webpack(options, (error, result) => (error ? reject(error) : resolve(result))),
    );
    expect([...stats.compilation.errors, ...stats.compilation.warnings]).to.deep.equal([]);
    writeFileSync(join(path, 'index.html'), PAGE);
  },
  async esbuild(absWorkingDir, outdir) {
    const { warnings } = await build({
      absWorkingDir,
      outdir,
      entryPoints: ['page.js', 'worker.js'],
      bundle: true,
      format: 'esm',
      splitting: true,
    });
    expect(warnings).to.deep.equal([]);
    writeFileSync(join(outdir, 'index.html'), PAGE);
  },
};

describe('The packed package, bundled', function () {
  this.timeout(120_000);
  const visit = useChromium();

  for (const [name, bundle] of Object.entries(bundlers)) {
    it(`by ${name}, has no warning and nothing of Node's, and fetches the code for shared memory only where that is`, async () => {
      const out = join(folder(), 'out');
      await bundle(project(APP), out);
      for (const file of readdirSync(out, { recursive: true }) as string[]) {
        if (file.endsWith('.js'))
          expect(readFileSync(join(out, file), 'utf8')).to.not.match(/["'`]node:|process\.env/);
      }
      for (const isolated of [true, false]) {
        const page = await visit(await serveFolder(out, isolated));
        await page.waitForFunction('document.title === "3"');
        const urls: string[] = await page.evaluate(
          `performance.getEntriesByType('resource').map(each => each.name)`,
        );
        const scripts = urls
          .filter(url => url.endsWith('.js'))
          .map(url => readFileSync(join(out, new URL(url).pathname), 'utf8'));
        expect(scripts.length).to.be.above(0);
        expect(scripts.some(script => SHARED_MEMORY.test(script))).to.equal(isolated);
      }
    });
  }

  const IMPORTS = {
    '`createPool`': 'export { createPool } from "rxthreads"',
    '`spawn`': 'export { spawn } from "rxthreads"',
    Everything: 'export * from "rxthreads"',
    '`rxthreads/worker`': 'export * from "rxthreads/worker"',
  };
  for (const [row, code] of Object.entries(IMPORTS)) {
    it(`is as large as the manual says for ${row}, and carries nothing that it has no use for`, async () => {
      const manual = readFileSync(join(ROOT, 'docs/browsers.md'), 'utf8');
      const stated = +new RegExp(`^\\| ${row} +\\| (\\d+) KB`, 'm').exec(manual)![1];
      const absWorkingDir = project({ 'page.js': code });
      const options = {
        absWorkingDir,
        entryPoints: ['page.js'],
        outdir: 'out',
        external: ['rxjs'],
        splitting: true,
      };
      const { outputFiles, metafile } = await build({
        ...options,
        bundle: true,
        minify: true,
        format: 'esm',
        write: false,
        metafile: true,
      });
      const fetched = new Set(['out/page.js']);
      for (const chunk of fetched)
        for (const { path, kind, external } of metafile.outputs[chunk].imports)
          if (kind === 'import-statement' && !external) fetched.add(path);
      const loadedAtOnce = outputFiles
        .filter(({ path }) => fetched.has(`out/${basename(path)}`))
        .map(({ contents }) => gzipSync(contents).length);
      expect(loadedAtOnce.reduce((a, b) => a + b) / 1024).to.be.within(stated - 1, stated + 0.5);
      const files = [...fetched].flatMap(chunk => Object.keys(metafile.outputs[chunk].inputs)).join();
      if (row !== '`rxthreads/worker`') expect(files).to.not.match(/\/codec\/|shared-channel/);
      if (row === '`spawn`' || row === '`createPool`')
        expect(files).to.not.match(/port\/presence|protocol\/endpoint/);
      if (row === '`spawn`') expect(files).to.not.match(/\/pool\/|callback\.js|register-class/);
      if (row === '`createPool`') expect(files).to.not.match(/\/actor\/|callback\.js|register-class/);
    });
  }

  it('runs the search index demo, which keeps an added word through a crash', async () => {
    const out = join(folder(), 'out');
    await vite(join(ROOT, 'demos/search-index'), out);
    const page = await visit(await serveFolder(out, false));
    const best = (word: string) =>
      page.waitForFunction(`document.querySelector('li')?.textContent === '${word}'`);
    await page.locator('#query').pressSequentially('paralelism');
    await best('parallelism');
    const before = +(await page.textContent('#size'))!.replace(',', '');
    await page.click('#add');
    await best('paralelism');
    await page.click('#crash');
    await page.getByText('Ready, after build 2').waitFor();
    await page.fill('#query', 'paralelisms');
    await best('parallelisms');
    expect(await page.locator('li').allTextContents()).to.include('paralelism');
    expect(await page.textContent('#size')).to.equal((before + 1).toLocaleString('en'));
    page.expectQuiet();
  });

  it('runs the Mandelbrot demo, where zooming cancels stale tiles', async () => {
    const out = join(folder(), 'out');
    await vite(join(ROOT, 'demos/mandelbrot'), out);
    const page = await visit(await serveFolder(out, true));
    await page.waitForFunction('+completed.textContent > 0');
    await page.mouse.move(400, 300);
    for (let i = 0; i < 5; i++) await page.mouse.wheel(0, -200);
    await page.waitForFunction('+cancelled.textContent > 0 && running.textContent === "0"', null, {
      timeout: 100_000,
    });
    page.expectQuiet();
  });
});
