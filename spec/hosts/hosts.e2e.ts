import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterTest, exec, node, ROOT, until } from '../support';
import { project } from '../support/install';

const bin = (name: string) => join(ROOT, 'node_modules/.bin', name);

const TASKS = {
  'unit.ts': 'export const unit: number = 1;',
  'tasks.ts': `
    import { unit } from './unit.js';
    export const next = (n: number): number => n + unit;
    export function fail(): never { throw new RangeError('x'); }`,
};
const CJS = {
  'package.json': '{}',
  'tsconfig.json': '{ "compilerOptions": { "module": "nodenext", "types": [], "lib": ["es2022", "dom"] } }',
};
const ESM = { ...CJS, 'package.json': '{ "type": "module" }' };
const MAIN = `
  import { createPool } from 'rxthreads';
  createPool('./tasks.js').tasks.next(1).result().then(n => console.log(n + ''), error => console.log(error.message));`;

/** A test for any runner that has `it` and `expect`, whose own realm made the values and judges the errors. */
const runnerTest = (source: string) => `
  it('runs tasks', async () => {
    const pool = createPool(${source});
    const moved = new Uint8Array(8);
    const inline = createPool({ double: n => n * 2 });
    const [buffer, map] = await pool.run((...all) => all, Buffer.from('hi'), new Map([[1, Buffer.from('a')]]), transfer(moved)).result();
    expect([await pool.tasks.next(1).result(), await inline.tasks.double(2).result(), moved.length]).toEqual([2, 4, 0]);
    expect([buffer.toString(), buffer.buffer.byteLength, Buffer.isBuffer(map.get(1))]).toEqual(['hi', 2, true]);
    await expect(pool.tasks.fail().result()).rejects.toBeInstanceOf(RangeError);
    await expect(pool.tasks.missing().result()).rejects.toBeInstanceOf(TaskError);
    await Promise.all([pool.close(), inline.close()]);
  });`;

describe('A host', function () {
  this.timeout(120_000);

  it('can be ts-node, with no warning', async () => {
    const cwd = project({ ...CJS, ...TASKS, 'main.ts': MAIN }, ['ts-node', 'typescript']);
    const ran = await exec(process.execPath, [bin('ts-node'), 'main.ts'], cwd);
    expect(ran).to.deep.equal({ code: 0, stdout: '2\n', stderr: '' });
  });

  it('can be mocha with ts-node', async () => {
    const spec = `
      import { createPool } from 'rxthreads';
      declare const it: (title: string, test: () => unknown) => void;
      it('runs', async () => console.log('got', await createPool('./tasks.js').tasks.next(1).result()));`;
    const cwd = project({ ...CJS, ...TASKS, 'a.spec.ts': spec }, ['ts-node', 'typescript']);
    expect(await node([bin('mocha'), '-t', '60000', '-r', 'ts-node/register', 'a.spec.ts'], cwd)).to.contain(
      'got 2',
    );
  });

  for (const [kind, files] of Object.entries({ CommonJS: CJS, ESM })) {
    it(`can be tsx, as a command or as --import, in a ${kind} project`, async () => {
      const all = { ...files, ...TASKS, 'main.ts': MAIN };
      expect(await node([bin('tsx'), 'main.ts'], project(all))).to.equal('2');
      expect(await node(['--import', 'tsx', 'main.ts'], project(all, ['tsx']))).to.equal('2');
    });
  }

  it('can be tsx with an inline task that has a named function inside', async () => {
    const main = `
      import { createPool } from 'rxthreads';
      createPool().run((n: number) => { function twice(x: number) { return 2 * x; } return twice(n) + twice.name; }, 2).subscribe(console.log);`;
    expect(await node([bin('tsx'), 'main.ts'], project({ ...CJS, 'main.ts': main }))).to.equal('4twice');
  });

  it("can be Node's own type stripping", async function () {
    if (!(process.features as any).typescript) this.skip();
    const tasks = TASKS['tasks.ts'].replace('unit.js', 'unit.ts');
    expect(
      await node(['main.ts'], project({ ...ESM, ...TASKS, 'tasks.ts': tasks, 'main.ts': MAIN })),
    ).to.equal('2');
  });

  it('says what to install when it has no loader for a TypeScript module', async () => {
    const flags = (process.features as any).typescript ? ['--no-experimental-strip-types'] : [];
    expect(await node([...flags, 'main.js'], project({ ...ESM, ...TASKS, 'main.js': MAIN }))).to.contain(
      'npm install --save-dev tsx',
    );
  });

  for (const environment of ['node', 'jsdom']) {
    it(`can be Jest, in its ${environment} environment`, async () => {
      const test = `const { createPool, TaskError, transfer } = require('rxthreads'); ${runnerTest("'./tasks.ts'")}`;
      const cwd = project({ ...CJS, ...TASKS, 'a.test.js': test }, ['tsx', 'jest-environment-jsdom']);
      const { code, stderr } = await exec(
        process.execPath,
        [bin('jest'), '--testTimeout=60000', `--env=${environment}`],
        cwd,
      );
      expect(code, stderr).to.equal(0);
    });
  }

  for (const pool of ['forks', 'threads', 'vmThreads']) {
    it(`can be Vitest, in its ${pool} pool`, async () => {
      const test = `
        import { expect, it } from 'vitest';
        import { createPool, TaskError, transfer } from 'rxthreads';
        import { isWorker } from 'rxthreads/worker';
        it('is no worker', () => expect(isWorker).toBe(false));
        ${runnerTest("new URL('./tasks.js', import.meta.url)")}`;
      const cwd = project({ ...ESM, ...TASKS, 'a.test.ts': test }, ['tsx', 'vitest']);
      expect(
        await node([bin('vitest'), 'run', '--testTimeout=60000', `--pool=${pool}`], cwd, { NO_COLOR: '1' }),
      ).to.contain('2 passed');
    });
  }

  it('can be node --watch', async () => {
    const cwd = project({ ...ESM, 'tasks.js': 'export const next = n => n + 1', 'main.js': MAIN });
    const watcher = spawn(process.execPath, ['--watch', '--watch-preserve-output', 'main.js'], { cwd });
    afterTest(() => watcher.kill());
    let output = '';
    watcher.stdout.on('data', chunk => (output += chunk));
    await until(() => /^2\n.*Completed/s.test(output));
    writeFileSync(join(cwd, 'main.js'), MAIN.replace('next(1)', 'next(41)'));
    await until(() => output.includes('42\n'));
  });

  for (const format of ['esm', 'cjs'] as const) {
    it(`can be a server that esbuild has bundled as ${format}`, async () => {
      const extension = format === 'esm' ? '.mjs' : '.cjs';
      const cwd = project({
        ...TASKS,
        'worker.ts': `import { expose } from 'rxthreads/worker'; import * as tasks from './tasks.js'; expose(tasks);`,
        'main.ts':
          `import { Worker } from 'node:worker_threads';` +
          MAIN.replace("'./tasks.js'", `() => new Worker('./worker${extension}')`),
      });
      const outdir = project({});
      const options = {
        absWorkingDir: cwd,
        entryPoints: ['main.ts', 'worker.ts'],
        outExtension: { '.js': extension },
      };
      const { warnings } = await build({
        ...options,
        outdir,
        format,
        bundle: true,
        minify: true,
        platform: 'node',
      });
      expect(warnings).to.deep.equal([]);
      await exec('rm', ['-r', 'node_modules'], outdir);
      expect(await node([`main${extension}`], outdir)).to.equal('2');
    });
  }
});
