import { expect } from 'chai';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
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

async function vite(root: string, outDir: string) {
  const { code, stderr } = await exec(process.execPath, [
    join(ROOT, 'node_modules/.bin/vite'),
    'build',
    root,
    '--outDir',
    outDir,
    '--emptyOutDir',
  ]);
  expect([code, stderr]).to.deep.equal([0, '']);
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
    });
    expect(warnings).to.deep.equal([]);
    writeFileSync(join(outdir, 'index.html'), PAGE);
  },
};

describe('The packed package, bundled', function () {
  this.timeout(120_000);
  const visit = useChromium();

  for (const [name, bundle] of Object.entries(bundlers)) {
    it(`by ${name}, has no warning and nothing of Node's, and runs`, async () => {
      const out = join(folder(), 'out');
      await bundle(project(APP), out);
      for (const file of readdirSync(out, { recursive: true }) as string[]) {
        if (file.endsWith('.js'))
          expect(readFileSync(join(out, file), 'utf8')).to.not.match(/["'`]node:|process\.env/);
      }
      for (const isolated of [true, false])
        await (await visit(await serveFolder(out, isolated))).waitForFunction('document.title === "3"');
    });
  }

  it('is no larger than the manual says', async () => {
    const manual = readFileSync(join(ROOT, 'docs/browsers.md'), 'utf8');
    const stated = /(\d+) KB gzipped to the page and (\d+) KB/.exec(manual.replace(/\s+/g, ' '))!.slice(1);
    const absWorkingDir = project({
      'page.js': 'export * from "rxthreads"',
      'worker.js': 'export * from "rxthreads/worker"',
    });
    for (const [i, entry] of ['page.js', 'worker.js'].entries()) {
      const options = {
        absWorkingDir,
        entryPoints: [entry],
        outdir: 'out',
        external: ['rxjs'],
        splitting: true,
      };
      const { outputFiles } = await build({
        ...options,
        bundle: true,
        minify: true,
        format: 'esm',
        write: false,
      });
      const loadedAtOnce = outputFiles
        .filter(({ path }) => !path.includes('serve-'))
        .map(({ contents }) => gzipSync(contents).length);
      expect(loadedAtOnce.reduce((a, b) => a + b) / 1024).to.be.within(+stated[i] - 1.5, +stated[i] + 0.5);
    }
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
