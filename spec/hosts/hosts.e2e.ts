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
    expect(await pool.run(n => (n > 0 ? n + 1 : 0), 1).result()).toBe(2);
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
      const test = `const { createPool, TaskError, transfer } = require('rxthreads'); ${runnerTest("'./tasks.ts'")}
        it('runs a covered inline task', async () => {
          const [pool, sign] = [createPool(), require('./sign.js')];
          expect([String(sign).includes('cov_'), await pool.run(sign, -2).result()]).toEqual([true, -1]);
          await pool.close();
        });`;
      const sign = 'module.exports = n => (n < 0 ? -1 : 1);';
      const cwd = project({ ...CJS, ...TASKS, 'a.test.js': test, 'sign.js': sign }, [
        'tsx',
        'jest-environment-jsdom',
      ]);
      const { code, stderr } = await exec(
        process.execPath,
        [bin('jest'), '--testTimeout=60000', `--env=${environment}`, '--coverage'],
        cwd,
      );
      expect(code, stderr).to.equal(0);
    });
  }

  for (const pool of ['forks', 'threads', 'vmThreads']) {
    it(`can be Vitest, in its ${pool} pool`, async () => {
      const test = `
        import { expect, it, vi } from 'vitest';
        import { of } from 'rxjs';
        import { fakeTask } from 'rxthreads/testing';
        import { createPool, TaskError, transfer } from 'rxthreads';
        import { isWorker } from 'rxthreads/worker';
        it('imports in an inline task', async () => {
          const pool = createPool();
          expect(await pool.run(async () => (await import('node:path')).sep).result()).toBe('/');
          await pool.close();
        });
        it('follows fake timers, and can be spied on', async () => {
          vi.useFakeTimers();
          const [{ tasks }, seen] = [createPool({ wait: ms => new Promise(done => setTimeout(done, ms, ms)) }), []];
          tasks.wait(60_000).subscribe(value => seen.push(value));
          await vi.runAllTimersAsync();
          vi.useRealTimers();
          vi.spyOn(tasks, 'other').mockReturnValue(fakeTask(of(1)));
          expect([seen, await tasks.other().result()]).toEqual([[60_000], 1]);
        });
        it('is no worker', () => expect(isWorker).toBe(false));
        ${runnerTest("new URL('./tasks.js', import.meta.url)")}`;
      const cwd = project({ ...ESM, ...TASKS, 'a.test.ts': test }, ['tsx', 'vitest']);
      expect(
        await node([bin('vitest'), 'run', '--testTimeout=60000', `--pool=${pool}`], cwd, { NO_COLOR: '1' }),
      ).to.contain('4 passed');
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
