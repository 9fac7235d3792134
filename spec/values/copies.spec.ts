import { expect } from 'chai';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { node } from '../support';
import { project } from '../support/install';
import { minify } from '../support/minify';
import { slow } from '../support/slow';

const FILES = {
  'library/tasks.cjs': `
    const { registerClass, taskContext, transfer } = require('rxthreads/worker');
    class Point { x = 1; }
    registerClass(Point, { name: 'Point' });
    let bytes;
    module.exports = {
      classes: [Point],
      check: point => [point instanceof Point, new Point(), taskContext().cancelled, transfer((bytes = new Uint8Array(8)))],
      left: () => bytes.length,
    };`,
  'main.cjs': `
    const { createPool } = require('rxthreads');
    const path = require.resolve(process.argv[2]), tasks = require(path), [Point] = tasks.classes;
    (async () => {
      for (const [source, options] of [[path], [tasks], [path, { isolation: 'process' }]]) {
        const pool = createPool(source, { maxThreads: 1, ...options });
        const [arrived, point, cancelled] = await pool.tasks.check(new Point()).result();
        console.log(arrived, point instanceof Point, cancelled, await pool.tasks.left().result());
        await pool.close();
      }
    })();`,
};

slow.describe(
  "A tasks' module with a copy of the package of its own keeps classes, moves and its context",
  () => {
    const expected = 'true true false 0\ntrue true false 0\ntrue true false 8';

    it('when two copies are installed', async () => {
      const path = project(FILES);
      cpSync(join(path, 'node_modules/rxthreads'), join(path, 'library/node_modules/rxthreads'), {
        recursive: true,
      });
      expect(await node(['main.cjs', './library/tasks.cjs'], path)).to.equal(expected);
    });

    it('when it is bundled', async () => {
      const path = project(FILES);
      minify(join(path, 'library/tasks.cjs'), join(path, 'bundle.cjs'));
      expect(await node(['main.cjs', './bundle.cjs'], path)).to.equal(expected);
    });
  },
);
