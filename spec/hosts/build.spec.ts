import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { folder, node, ROOT } from '../support';
import { slow } from '../support/slow';

const DIST = join(ROOT, 'dist');

/** Gives the names of our files that have been loaded. Its source text runs in programs and in their threads. */
function loadedFiles(dist: string) {
  const { cache } = process.getBuiltinModule('node:module').createRequire(dist);
  return Object.keys(cache).filter(path => path.startsWith(dist));
}

const namesPrintedBy = async (code: string) => {
  const prelude = `const rxthreads = require('rxthreads'), DIST = ${JSON.stringify(DIST)}; ${loadedFiles}`;
  const paths: string[] = JSON.parse(await node(['-e', `{ ${prelude}; (async () => { ${code} })(); }`]));
  return paths.map(path => basename(path, '.js'));
};

describe('The build for Node', () => {
  it('loads no code for actors, processes or scripts to run a task on a thread', async () => {
    const names = await namesPrintedBy(`
      await rxthreads.createPool().run(() => 1).result();
      console.log(JSON.stringify(loadedFiles(DIST)));`);
    expect(names).to.include('pool');
    expect(names.filter(name => /^(actors|processes|scripts|here|server)$/.test(name))).to.deep.equal([]);
  });

  it("loads no second copy of the worker's code when a task imports rxthreads/worker", async () => {
    const names = await namesPrintedBy(`
      const task = new Function('dist', "require('rxthreads/worker'); return (" + loadedFiles + ')(dist)');
      console.log(JSON.stringify(await rxthreads.createPool().run(task, DIST).result()));`);
    expect(names).to.include('thread-entry');
    expect(names.filter(name => /^(serving|pool)$/.test(name))).to.deep.equal([]);
  });

  it('loads the rest even if a test has stubbed fs by then', async () => {
    const code = `
      const { createPool } = require('rxthreads'), fs = require('node:fs');
      fs.readFileSync = () => '{ "a": 1, "b": 2 }';
      createPool({ read: () => fs.readFileSync('settings.json') }).tasks.read().subscribe(console.log);`;
    expect(await node(['-e', code])).to.contain('{ "a": 1, "b": 2 }');
  });

  slow.it('keeps one TaskError after jest.resetModules()', async () => {
    const cwd = folder({
      'package.json': '{}',
      'tasks.cjs': 'exports.one = () => 1;',
      'actor.test.js': `
        const { spawn, TaskError } = require('rxthreads');
        test('an actor', async () => {
          jest.resetModules();
          const actor = await spawn(require.resolve('./tasks.cjs')).start();
          await expect(actor.run('two').result()).rejects.toBeInstanceOf(TaskError);
          await actor.close();
        });`,
    });
    const report = await node([join(ROOT, 'node_modules/jest/bin/jest.js'), '--json', '--transform={}'], cwd);
    expect(JSON.parse(report)).to.include({ numPassedTests: 1, numFailedTests: 0 });
  });

  it('has one copy of each class, whichever entries a program imports', () => {
    const classes = readdirSync(DIST, { recursive: true, encoding: 'utf8' })
      .filter(file => file.endsWith('.js') && !/node.worker/.test(file))
      .flatMap(file => readFileSync(join(DIST, file), 'utf8').match(/\bTaskError = class\b/g) ?? []);
    expect(classes).to.have.length(1);
  });
});
