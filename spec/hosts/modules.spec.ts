import { expect } from 'chai';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { SHARE_ENV } from 'node:worker_threads';
import { createPool } from 'rxthreads';
import { cpuQuota } from '../../lib/node/start/cpus';
import { afterTest, expectCode, folder, moduleOf, node, open, program, TASKS } from '../support';
import { slow } from '../support/slow';

const poolOf = (name: string, files: Record<string, string>) => open({}, join(folder(files), name));

describe('A module', () => {
  const modules: Record<string, [string, Record<string, string>]> = {
    CommonJS: ['t.cjs', { 't.cjs': 'exports.one = () => 1' }],
    ESM: ['t.mjs', { 't.mjs': 'export const one = () => 1' }],
    'ESM by its package': [
      't.js',
      { 't.js': 'export const one = await (() => 1)', 'package.json': '{"type":"module"}' },
    ],
    'a default export of tasks': ['t.mjs', { 't.mjs': 'export default { one: () => 1 }' }],
    TypeScript: [
      't.ts',
      { 't.ts': 'export { one } from "./unit.js"', 'unit.ts': 'export const one = (): number => 1' },
    ],
    'TypeScript named as .js': ['t.js', { 't.ts': 'enum N { One = 1 } export const one = () => N.One' }],
    'a path with spaces, # and accents': ['a b#é%/t.mjs', { 'a b#é%/t.mjs': 'export const one = () => 1' }],
    'a byte-order mark and CRLF': ['t.cjs', { 't.cjs': '\uFEFFexports.one = () =>\r\n  1;\r\n' }],
    'a call of expose()': [
      't.mjs',
      { 't.mjs': 'import { expose } from "rxthreads/worker"; expose({ one: () => 1 })' },
    ],
    'a late call of expose()': [
      't.cjs',
      { 't.cjs': 'const { expose } = require("rxthreads/worker"); setTimeout(expose, 20, { one: () => 1 })' },
    ],
  };
  for (const [title, [name, files]] of Object.entries(modules)) {
    it(`loads with ${title}`, async () => expect(await poolOf(name, files).tasks.one().result()).to.equal(1));
  }

  const defaults = {
    't.cjs': 'module.exports = () => 1',
    'promise.cjs': 'module.exports = Promise.resolve(() => 1)',
    't.mjs': 'export default () => 1',
    'promise.mjs': 'export default Promise.resolve(() => 1)',
  };
  for (const name of Object.keys(defaults)) {
    it(`has the task default in ${name}`, async () =>
      expect(await poolOf(name, defaults).run('default').result()).to.equal(1));
  }

  it('is named by a URL, as an object or a string, or by a relative path', async () => {
    const sources = [
      pathToFileURL(TASKS),
      pathToFileURL(TASKS).href,
      relative('.', TASKS),
      new URL(moduleOf('export const add = () => 3')),
    ];
    for (const source of sources) expect(await open({}, source).tasks.add(1, 2).result()).to.equal(3);
  });

  it('is refused at once when it is no path or local URL', () => {
    for (const source of ['https://localhost/t.js', '', 7, null])
      expect(() => createPool(source as any)).to.throw(TypeError);
  });

  it('fails with ERR_TASK_LOAD_FAILED and its path when it is missing', async () => {
    expect((await expectCode(open({}, 'missing.js').tasks.a(), 'ERR_TASK_LOAD_FAILED')).message).to.contain(
      'missing.js',
    );
  });

  it('fails with a cause that helps when it does not parse, never finishes loading, or makes a pool of itself', async () => {
    const causes = {
      '(': /t\.mjs/,
      'await new Promise(() => {})': /never happens/,
      'import { createPool } from "rxthreads"; createPool(import.meta.url)': /isWorker/,
    };
    for (const [code, cause] of Object.entries(causes)) {
      expect(
        (await expectCode(poolOf('t.mjs', { 't.mjs': code }).tasks.a(), 'ERR_TASK_LOAD_FAILED')).message,
      ).to.match(cause);
    }
  });

  it('says so when it is saved as UTF-16', async () => {
    const path = join(folder({ 't.cjs': Buffer.from('\uFEFFexports.a = () => 1', 'utf16le') }), 't.cjs');
    expect((await expectCode(open({}, path).tasks.a(), 'ERR_TASK_LOAD_FAILED')).message).to.contain('UTF-16');
  });

  it('says so when it is TypeScript that is saved as UTF-16', async () => {
    const code = Buffer.from('\uFEFFexport const a = (): number => 1', 'utf16le');
    const path = join(folder({ 't.mts': code }, ['tsx']), 't.mts');
    expect((await expectCode(open({}, path).tasks.a(), 'ERR_TASK_LOAD_FAILED')).message).to.contain('UTF-16');
  });

  it('reports its syntax error when it is named by its folder', async () => {
    const pool = open({}, folder({ 'index.js': 'exports.a = (' }));
    expect((await expectCode(pool.tasks.a(), 'ERR_TASK_LOAD_FAILED')).cause.name).to.equal('SyntaxError');
  });

  it("can be its own pool's source", async () => {
    const cwd = folder({
      'self.mjs': `
        import { createPool } from 'rxthreads';
        import { isWorker } from 'rxthreads/worker';
        export const inWorker = () => isWorker;
        if (!isWorker) console.log(await createPool(import.meta.url).tasks.inWorker().result());`,
    });
    expect(await node(['self.mjs'], cwd)).to.equal('true');
  });
});

slow.describe('A thread', () => {
  it("gets Node's own options", async () => {
    const pool = open({
      worker: { workerData: { n: 1 }, env: { ONLY: 'this' }, argv: ['a'], execArgv: ['--no-warnings'] },
    });
    pool.register('facts', {
      code: 'return [require("worker_threads").workerData, process.env.ONLY, process.argv.slice(2), process.execArgv]',
    });
    expect(await pool.tasks.facts().result()).to.deep.equal([{ n: 1 }, 'this', ['a'], ['--no-warnings']]);
  });

  it('can share the environment', async () => {
    afterTest(() => delete process.env.RXTHREADS_SHARED);
    await open({ worker: { env: SHARE_ENV } })
      .run(() => (process.env.RXTHREADS_SHARED = 'yes'))
      .result();
    expect(process.env.RXTHREADS_SHARED).to.equal('yes');
  });

  it('is not confused by a task that posts to parentPort', async () => {
    const { postToParent } = open().tasks;
    for (const value of [null, [4, [1]], { type: 'init' }])
      expect(await postToParent(value).result()).to.equal('posted');
  });

  it('loads no RxJS', async () => {
    const pool = open();
    pool.register('loaded', {
      code: 'return Object.keys(require.cache).filter(path => /node_modules.rxjs/.test(path))',
    });
    expect(await pool.tasks.loaded().result()).to.deep.equal([]);
  });

  it('runs its own timers between tasks that come back to back', async () => {
    const pool = open({
      setup: { task: () => void setTimeout(() => ((globalThis as any).fired = true), 30) },
    });
    const fired = () => pool.run(() => (globalThis as any).fired).result();
    let seen;
    while (!seen) seen = (await Promise.all(Array.from({ length: 1000 }, fired))).at(-1);
    expect(seen).to.equal(true);
  });

  for (const flag of ['--max-old-space-size=512', '--inspect=127.0.0.1:0', '--input-type=commonjs']) {
    it(`starts when the parent runs with ${flag} and -e`, async () => {
      const { stdout } = await program('console.log(await createPool(TASKS).tasks.add(1, 2).result())', [
        flag,
      ]);
      expect(stdout).to.equal('3\n');
    });
  }

  it('starts when the parent runs with --input-type=module', async () => {
    const code = `import { createPool } from 'rxthreads'; console.log(await createPool(${JSON.stringify(TASKS)}).run('add', 1, 2).result())`;
    expect(await node(['--input-type=module', '-e', code])).to.equal('3');
  });
});

describe("A container's CPU quota", () => {
  const quota = (files: Record<string, string>) => cpuQuota(path => files[path] ?? '');

  it('is read from cgroup v2, where the tightest ancestor counts', () => {
    const files = { '/proc/self/cgroup': '0::/pod/app\n', '/sys/fs/cgroup/pod/app/cpu.max': 'max 100000\n' };
    expect(quota(files)).to.equal(Infinity);
    expect(quota({ ...files, '/sys/fs/cgroup/pod/cpu.max': '100000 100000\n' })).to.equal(1);
  });

  it('is read from cgroup v1, at the root of the mount', () => {
    const files = {
      '/proc/self/cgroup': '5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '150000\n',
      '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    };
    expect(quota(files)).to.equal(1.5);
  });

  it('makes the default maxThreads 1 when it is one CPU on a large host', async () => {
    const { stdout } = await program(`
      const fs = require('fs'), files = { '/proc/self/cgroup': '0::/', '/sys/fs/cgroup/cpu.max': '100000 100000' };
      fs.readFileSync = path => files[path];
      require('os').availableParallelism = () => 64;
      console.log(createPool().options.maxThreads);`);
    expect(stdout).to.equal('1\n');
  });
});
