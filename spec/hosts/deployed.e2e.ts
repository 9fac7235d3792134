import { expect } from 'chai';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { nodeFileTrace } from '@vercel/nft';
import { build, type BuildOptions } from 'esbuild';
import webpack from 'webpack';
import { folder, node, ROOT } from '../support';
import { project } from '../support/install';

const TASKS = `
  export const next = n => n + 1;
  export const fail = () => { throw new Error('failed'); };
  export const spin = function* () { yield 'spinning'; for (;;); };
  export const scope = () => [typeof require, typeof module, typeof fs, process.argv.slice(2), process.execArgv.includes('-e')];
  export const isFree = mutex => typeof mutex.tryLock;
  export class Counter { count = 0; add() { return ++this.count; } }`;

/** A server that uses each kind of worker, and prints what they gave. */
const SERVER = `
  import { firstValueFrom } from 'rxjs';
  import { createPool, fromWorker, spawn } from 'rxthreads';

  const TASKS = new URL('./tasks.mjs', import.meta.url);
  const GUARDED = "parentPort.postMessage(Symbol.for('rxthreads.guard') in process)";

  async function use(isolation) {
    const pool = createPool(TASKS, { isolation, worker: { argv: ['--flag'] } });
    const { next, fail, spin, scope } = pool.tasks;
    await firstValueFrom(spin());
    const { stack } = await fail().result().catch(error => error);
    const counter = await spawn(TASKS, { isolation, class: 'Counter' }).start();
    return {
      next: await next(1).result(),
      inline: await pool.run(n => n * 3, 1).result(),
      scope: await scope().result(),
      frames: stack.split('\\n').filter(line => line.includes('-entry.js')),
      caller: await pool.run(() => /#call /.test(new Error().stack)).result(),
      count: await counter.tasks.add().result(),
    };
  }

  const scripts = () => [
    fromWorker(new URL('./script.mjs', import.meta.url)),
    fromWorker("const { parentPort } = require('node:worker_threads');" + GUARDED, { eval: true }),
    fromWorker("data:text/javascript,import { parentPort } from 'node:worker_threads';" + GUARDED),
  ];

  Promise.all([use('thread'), use('process'), ...scripts().map(script => firstValueFrom(script))])
    .then(results => console.log(JSON.stringify(results)));`;

const FILES = {
  'package.json': '{}',
  'server.mjs': SERVER,
  'tasks.mjs': TASKS,
  'script.mjs': "import { parentPort } from 'node:worker_threads'; parentPort.postMessage('posted');",
};

const USED = {
  next: 2,
  inline: 3,
  scope: ['undefined', 'undefined', 'undefined', ['--flag'], false],
  frames: [],
  caller: true,
  count: 1,
};
const PRINTED = [USED, USED, 'posted', true, true];

/** Copies these files of a project to a folder that has nothing else. */
function deploy(home: string, files: Iterable<string>) {
  const target = folder();
  rmSync(join(target, 'node_modules'), { recursive: true });
  for (const file of files) cpSync(join(home, file), join(target, file), { recursive: true });
  return target;
}

async function bundle(home: string, entry: string, options: BuildOptions = {}) {
  const { warnings } = await build({
    entryPoints: [join(home, entry)],
    outfile: join(home, 'bundle.mjs'),
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    ...options,
  });
  expect(warnings).to.deep.equal([]);
}

/** A Mutex reaches a task whose module does not import its class. */
const LOCKING = `
  import { createPool } from 'rxthreads';
  import { Mutex } from 'rxthreads/sync';
  const task = createPool(new URL('./tasks.mjs', import.meta.url)).tasks.isFree(new Mutex());
  console.log(await task.result().catch(error => error.message));`;

describe('A server that is deployed with no setting', function () {
  this.timeout(120_000);

  for (const [how, conditions] of [
    ['by default', ['node']],
    ['for Nuxt', ['node', 'module']],
  ] as const) {
    it(`runs from the files that @vercel/nft traces ${how}`, async () => {
      const home = project({ ...FILES, 'locking.mjs': `import 'rxthreads/worker';${LOCKING}` });
      // A tracer follows a link out of the project.
      rmSync(join(home, 'node_modules/rxjs'));
      for (const name of ['rxjs/package.json', 'rxjs/dist/cjs'])
        cpSync(join(ROOT, 'node_modules', name), join(home, 'node_modules', name), { recursive: true });
      const entries = ['server.mjs', 'locking.mjs'].map(name => join(home, name));
      const { fileList } = await nodeFileTrace(entries, {
        base: home,
        processCwd: home,
        conditions: [...conditions],
      });
      const deployed = deploy(home, fileList);
      expect(JSON.parse(await node(['server.mjs'], deployed))).to.deep.equal(PRINTED);
      expect(await node(['locking.mjs'], deployed)).to.equal('function');
    });
  }

  it('has the file of rxthreads/bullmq traced for Nuxt, and only if it is imported', async () => {
    const home = project({ 'local.mjs': "import 'rxthreads';", 'remote.mjs': "import 'rxthreads/bullmq';" });
    const isTracedFrom = async (file: string) => {
      const { fileList } = await nodeFileTrace([join(home, file)], {
        base: home,
        conditions: ['node', 'module'],
      });
      return fileList.has(join('node_modules/rxthreads/dist/bullmq/index.js'));
    };
    expect([await isTracedFrom('local.mjs'), await isTracedFrom('remote.mjs')]).to.deep.equal([false, true]);
  });

  it("runs from webpack's output, which is built with no warning", async () => {
    const home = project(FILES);
    const stats = await new Promise<webpack.Stats>((resolve, reject) =>
      webpack(
        {
          context: home,
          entry: './server.mjs',
          output: { path: join(home, 'dist') },
          target: 'node',
          mode: 'production',
        },
        (error, made) => (error ? reject(error) : resolve(made!)),
      ),
    );
    expect(stats.toString('errors-warnings')).to.equal('webpack compiled successfully');
    expect(JSON.parse(await node(['dist/main.js'], deploy(home, ['dist'])))).to.deep.equal(PRINTED);
  });

  it("runs from esbuild's ES module", async () => {
    const home = project(FILES);
    await bundle(home, 'server.mjs');
    const deployed = deploy(home, ['bundle.mjs', 'tasks.mjs', 'script.mjs']);
    expect(JSON.parse(await node(['bundle.mjs'], deployed))).to.deep.equal(PRINTED);
  });

  for (const [build, conditions] of [
    ['ES modules', undefined],
    ['CommonJS', []],
  ] as const) {
    it(`runs from esbuild's CommonJS file, made from our ${build}`, async () => {
      const home = project(FILES);
      await bundle(home, 'server.mjs', {
        format: 'cjs',
        outfile: join(home, 'bundle.cjs'),
        conditions: conditions && [],
        define: { 'import.meta.url': 'here' },
        banner: { js: "const here = require('node:url').pathToFileURL(__filename);" },
      });
      const deployed = deploy(home, ['bundle.cjs', 'tasks.mjs', 'script.mjs']);
      expect(JSON.parse(await node(['bundle.cjs'], deployed))).to.deep.equal(PRINTED);
    });
  }

  for (const isolation of ['thread', 'process']) {
    it(`runs as one file that is the source of its own ${isolation} pool`, async () => {
      const home = project({
        'main.mjs': `
          import { createPool } from 'rxthreads';
          import { isWorker } from 'rxthreads/worker';
          export const square = n => n * n;
          if (!isWorker)
            console.log(await createPool(import.meta.url, { isolation: '${isolation}' }).run('square', 4).result());`,
      });
      await bundle(home, 'main.mjs');
      expect(await node(['bundle.mjs'], deploy(home, ['bundle.mjs']))).to.equal('16');
    });
  }

  it('confines a process that has no file of ours', async () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const home = project({
      'main.mjs': `
        import { createPool } from 'rxthreads';
        const pool = createPool(undefined, { isolation: 'process', worker: { execArgv: ['${flag}', '--no-warnings'] } });
        console.log(await pool.run(() => process.permission.has('fs.write')).result());`,
    });
    await bundle(home, 'main.mjs');
    expect(await node(['bundle.mjs'], deploy(home, ['bundle.mjs']))).to.equal('false');
  });

  it("keeps a preloaded global that has the name of one of Node's modules", async () => {
    const home = project({
      'preload.cjs': "globalThis.events = ['preloaded'];",
      'main.mjs': `
        import { createPool } from 'rxthreads';
        const pool = createPool(undefined, { isolation: 'process', worker: { execArgv: ['--require', './preload.cjs'] } });
        console.log(await pool.run(() => [globalThis.events, typeof fs].join()).result());`,
    });
    await bundle(home, 'main.mjs');
    const deployed = deploy(home, ['bundle.mjs', 'preload.cjs']);
    expect(await node(['bundle.mjs'], deployed)).to.equal('preloaded,undefined');
  });

  it("gives a bundle's task a Mutex where the package is installed, and otherwise names the import", async () => {
    const home = project({ ...FILES, 'locking.mjs': LOCKING });
    await bundle(home, 'locking.mjs');
    expect(await node(['bundle.mjs'], home)).to.equal('function');
    expect(await node(['bundle.mjs'], deploy(home, ['bundle.mjs', 'tasks.mjs']))).to.contain(
      "import 'rxthreads/sync'",
    );
  });
});
