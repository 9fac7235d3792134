import { expect } from 'chai';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { rollup, type OutputOptions, type RollupLog } from 'rollup';
import webpack from 'webpack';
import { exec, folder, ROOT } from '../support';
import { PAGE, serveFolder, useChromium } from '../support/browser';
import { afterTest } from '../support/cleanup';
import { project } from '../support/install';
import { requireTool } from '../support/tools';
import { vite } from './bundle';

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

async function parcel(root: string, out: string) {
  const args = [join(ROOT, 'node_modules/.bin/parcel'), 'build', 'index.html', '--dist-dir', out];
  const { code, stderr } = await exec(process.execPath, [...args, '--no-autoinstall'], root);
  expect([code, stderr]).to.deep.equal([0, '']);
}

/** Bundles each entry of a project into a file of `out` that has the same name. */
async function rollupEach(root: string, out: string, entries: string[], output: OutputOptions) {
  for (const entry of entries) {
    const warnings: string[] = [];
    const onwarn = ({ code, message }: RollupLog) => {
      // Rollup reports the cycles of imports in every package, RxJS included.
      if (code !== 'CIRCULAR_DEPENDENCY') warnings.push(message);
    };
    const bundle = await rollup({
      input: join(root, entry),
      plugins: [nodeResolve({ browser: true })],
      onwarn,
    });
    await bundle.write({ dir: out, ...output });
    expect(warnings).to.deep.equal([]);
  }
}

const bundlers: Record<string, (root: string, out: string) => Promise<unknown>> = {
  Vite: vite,
  Parcel: parcel,
  async Rollup(root, out) {
    await rollupEach(root, out, ['page.js', 'worker.js'], { format: 'es' });
    writeFileSync(join(out, 'index.html'), PAGE);
  },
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

  it("by Parcel's defaults, has every entry of a page, and one copy of what they share", async () => {
    const out = join(folder(), 'out');
    const root = project({
      ...APP,
      'worker.js': `
        import { expose } from 'rxthreads/worker';
        import 'rxthreads/actors';
        expose({ add: (a, b) => a + b, ask: sums => sums.tasks.add(1, 2).result() });`,
      'page.js': `
        import { createPool, spawn, transfer } from 'rxthreads';
        import { fakeTask } from 'rxthreads/testing';
        import { transfer as sameTransfer } from 'rxthreads/worker';
        const source = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
        globalThis.outcome = spawn(source).start().then(async sums =>
          [await createPool(source).tasks.ask(sums).result(), typeof fakeTask, transfer === sameTransfer]);`,
    });
    await parcel(root, out);
    const page = await visit(await serveFolder(out, false));
    await page.waitForFunction('globalThis.outcome');
    expect(await page.evaluate('outcome')).to.deep.equal([3, 'function', true]);
  });

  it("by Rollup as an IIFE, runs with the manual's one setting", async () => {
    const out = folder({ 'index.html': '<script src="page.js"></script>' });
    const root = project({
      ...APP,
      'page.js': APP['page.js'].replace(/new Worker\(.*\)\);/, "new Worker('worker.js'));"),
    });
    await rollupEach(root, out, ['page.js', 'worker.js'], { format: 'iife', inlineDynamicImports: true });
    for (const isolated of [true, false]) {
      const page = await visit(await serveFolder(out, isolated));
      await page.waitForFunction('document.title === "3"');
    }
  });

  it('by Vite, runs a worker that has a pool of its own', async () => {
    const out = join(folder(), 'out');
    const root = project({
      ...APP,
      'inner.js': APP['worker.js'],
      'worker.js': `
        import { createPool } from 'rxthreads';
        import 'rxthreads/sync';
        import { expose } from 'rxthreads/worker';
        const pool = createPool(() => new Worker(new URL('./inner.js', import.meta.url), { type: 'module' }));
        expose({ add: (a, b) => pool.tasks.add(a, b).result() });`,
    });
    await vite(root, out);
    const page = await visit(await serveFolder(out, true));
    await page.waitForFunction('document.title === "3"');
  });

  it("as one file, runs tasks in an extension's service worker, which may not call import()", async function () {
    const executablePath = requireTool(
      this,
      ['chromium', 'chromium-browser'],
      'sudo apt-get install chromium',
    );
    const background = { service_worker: 'background.js', type: 'module' };
    const out = folder(
      { 'manifest.json': JSON.stringify({ manifest_version: 3, name: 'sums', version: '1', background }) },
      [],
    );
    const root = project({
      'background.js': `
        import { createPool } from 'rxthreads';
        globalThis.sum = () => createPool({ add: (a, b) => a + b }).tasks.add(1, 2).result();`,
    });
    await rollupEach(root, out, ['background.js'], { format: 'es', inlineDynamicImports: true });
    const context = await chromium.launchPersistentContext('', {
      executablePath,
      args: ['--disable-gpu', `--disable-extensions-except=${out}`, `--load-extension=${out}`],
    });
    afterTest(() => context.close());
    const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent('serviceworker'));
    expect(await worker.evaluate('sum()')).to.equal(3);
  });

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
});
