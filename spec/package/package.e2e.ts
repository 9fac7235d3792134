import { expect } from 'chai';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { node, ROOT } from '../support';
import { project, tarball } from '../support/install';

const bin = (name: string) => join(ROOT, 'node_modules/.bin', name);

describe('The packed package', function () {
  this.timeout(120_000);

  it('gives the same classes to import and require, and runs a task', async () => {
    const cwd = project({
      'tasks.mjs': 'export const add = (a, b) => a + b',
      'main.mjs': `
        import { createRequire } from 'node:module';
        import { createPool, TaskError } from 'rxthreads';
        const required = createRequire(import.meta.url)('rxthreads');
        console.log(required.TaskError === TaskError, await createPool('./tasks.mjs').tasks.add(1, 2).result());`,
    });
    expect(await node(['main.mjs'], cwd)).to.equal('true 3');
  });

  const usage = `
    import { createPool, spawn, supervise, type Pool } from 'rxthreads';
    import type { TaskContext } from 'rxthreads/worker';
    import { AtomicInt32, Mutex } from 'rxthreads/sync';
    export const locked: number = new Mutex().withLock(() => new AtomicInt32().add(1));
    const pool = createPool<{ add(this: TaskContext, a: number): number }>(new URL('file:///t.js'));
    export const sum: Promise<number> = pool.tasks.add(1).with({ signal: AbortSignal.timeout(1) }).result();
    export const { tasks, run, broadcast, configure, close, events$, options } = pool;
    export const { add } = tasks, { waitTime } = pool.stats(), counter = new AtomicInt32();
    export const { read } = supervise(spawn<{ read(lines: AsyncIterable<string>): void }>('t.js')).tasks;
    export const tasksOf = <Module,>(given: Pool<Module>) => given.tasks;
    // @ts-expect-error a string is no number
    pool.tasks.add('1');`;
  for (const [module, moduleResolution] of [
    ['nodenext', 'nodenext'],
    ['esnext', 'bundler'],
  ]) {
    it(`has types, which a program's declarations can name, under ${moduleResolution} in a web project with no Node types`, async () => {
      const compilerOptions = {
        module,
        moduleResolution,
        target: 'es2022',
        lib: ['es2022', 'dom'],
        types: [],
        strict: true,
        exactOptionalPropertyTypes: true,
        declaration: true,
        emitDeclarationOnly: true,
      };
      const cwd = project({
        'esm.mts': usage,
        'cjs.cts': usage,
        'tsconfig.json': JSON.stringify({ compilerOptions }),
      });
      expect(await node([bin('tsc')], cwd)).to.equal('');
    });
  }

  it('takes less than 3 MB in 700 files, with the manual inside', () => {
    const installed = join(project({}), 'node_modules/rxthreads');
    const entries = readdirSync(installed, { recursive: true, withFileTypes: true });
    const files = entries.filter(entry => entry.isFile()).map(entry => join(entry.parentPath, entry.name));
    expect(files).to.include(join(installed, 'docs/api.md'));
    expect(files.length).to.be.below(700);
    expect(files.reduce((bytes, file) => bytes + statSync(file).size, 0)).to.be.below(3e6);
  });

  it('passes publint', async () =>
    expect(await node([bin('publint'), '--strict', tarball()])).to.contain('All good'));

  it('passes attw', async () => expect(await node([bin('attw'), tarball()])).to.contain('No problems found'));
});
