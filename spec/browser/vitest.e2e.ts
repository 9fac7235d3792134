import { expect } from 'chai';
import { join } from 'node:path';
import { exec, ROOT } from '../support';
import { project } from '../support/install';

const FILES = {
  'package.json': '{ "type": "module" }',
  'tasks.js': 'export const add = (a, b) => a + b',
  'worker.js': `
    import { expose } from 'rxthreads/worker';
    import * as tasks from './tasks.js';
    expose(tasks);`,
  'page.test.js': `
    import '@vitest/web-worker';
    import { expect, it } from 'vitest';
    import { createPool } from 'rxthreads';
    it('is refused', async () => {
      const pool = createPool(() => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }));
      const added = pool.tasks.add(1, 2).result();
      await expect(added).rejects.toThrow(/returned a Web Worker.*on the calling thread: pass import/);
    });
    it('works as the error says', async () => {
      expect(await createPool(import('./tasks.js')).tasks.add(1, 2).result()).toBe(3);
    });`,
};

describe("A page's pool under @vitest/web-worker", function () {
  this.timeout(120_000);

  it('fails with an error that points to the calling thread, where it works', async () => {
    const args = [join(ROOT, 'node_modules/.bin/vitest'), 'run', '--testTimeout=60000'];
    const cwd = project(FILES, ['vitest', '@vitest']);
    const { code, stdout, stderr } = await exec(process.execPath, args, cwd, { NO_COLOR: '1' });
    expect(code, stdout + stderr).to.equal(0);
    expect(stdout).to.contain('2 passed');
  });
});
