import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest, exec, folder, node, tick, until } from '../support';

const ISOLATIONS = ['thread', 'process'];

/** A program that prints what the task `answer` of this file gives. */
const main = (file: string, options: object, before = '') => `${before}
  require('rxthreads').createPool('${file}', ${JSON.stringify(options)}).tasks.answer().result()
    .then(answer => console.log(answer + ''), error => console.log(error.code, error.message));`;

describe('Under node --watch', function () {
  this.timeout(60_000);
  const FILES = {
    cjs: ["exports.answer = () => require('./part.cjs').text;", 'exports.text ='],
    mjs: ["import { text } from './part.mjs'; export const answer = () => text;", 'export const text ='],
  };
  for (const isolation of ISOLATIONS)
    for (const [kind, [tasks, assign]] of Object.entries(FILES))
      it(`an edit to what a ${isolation}'s .${kind} file imports restarts the program`, async () => {
        const worker = kind === 'mjs' ? { env: {} } : {};
        const cwd = folder({
          'main.cjs': main(`./tasks.${kind}`, { isolation, worker }),
          [`tasks.${kind}`]: tasks,
          [`part.${kind}`]: `${assign} 'before';`,
        });
        const child = spawn(process.execPath, ['--watch', 'main.cjs'], { cwd });
        const exited = once(child, 'exit');
        afterTest(() => (child.kill(), exited));
        let printed = '';
        child.stdout.on('data', chunk => (printed += chunk));
        await until(() => /before[^]*Completed/.test(printed));
        writeFileSync(join(cwd, `part.${kind}`), `${assign} 'after';`);
        // The watcher may hear of the file only after it has heard of the exit.
        await until(async () => {
          await tick(500);
          if (!printed.includes('Restarting')) appendFileSync(join(cwd, `part.${kind}`), '\n');
          return printed.includes('after');
        });
      });
});

describe('An alias that the program sets up from code', () => {
  for (const isolation of ISOLATIONS)
    it(`fails in a ${isolation} with the remedy, which works`, async () => {
      const before = "require('./alias.cjs');";
      const cwd = folder({
        'alias.cjs': `const Module = require('node:module'), resolve = Module._resolveFilename;
          Module._resolveFilename = (name, ...rest) => resolve.call(Module, name.replace(/^@app/, __dirname), ...rest);`,
        'part.cjs': 'module.exports = 42;',
        'tasks.cjs': "const part = require('@app/part.cjs'); exports.answer = () => part;",
        'typo.cjs': "require('./prat.cjs');",
        'plain.cjs': main('./tasks.cjs', { isolation }, before),
        'mistyped.cjs': main('./typo.cjs', { isolation }, before),
        'mended.cjs': main(
          './tasks.cjs',
          { isolation, worker: { execArgv: ['--require', './alias.cjs'] } },
          before,
        ),
      });
      expect(await node(['plain.cjs'], cwd)).to.match(/^ERR_TASK_LOAD_FAILED [^]*'@app[^]*worker\.execArgv/);
      expect(await node(['mistyped.cjs'], cwd))
        .to.include('prat.cjs')
        .and.not.include('execArgv');
      expect(await node(['mended.cjs'], cwd)).to.equal('42');
    });
});

describe('NODE_OPTIONS', () => {
  it("undoes a thread's heap limit, with one warning, and not a process's", async () => {
    const cwd = folder({
      'tasks.cjs': "exports.answer = () => require('node:v8').getHeapStatistics().heap_size_limit > 2 ** 29;",
    });
    const run = (isolation: string, NODE_OPTIONS: string) => {
      const code = main('./tasks.cjs', {
        isolation,
        worker: { resourceLimits: { maxOldGenerationSizeMb: 64 } },
      });
      return exec(process.execPath, ['-e', code + code], cwd, { NODE_OPTIONS });
    };
    const undone = await run('thread', '--max-old-space-size=1024');
    expect(undone.stdout).to.equal('true\ntrue\n');
    expect(undone.stderr).to.match(
      /^rxthreads: worker.resourceLimits.maxOldGenerationSizeMb does nothing.*\n$/,
    );
    for (const kept of [await run('process', '--max-old-space-size=1024'), await run('thread', '')])
      expect(kept).to.include({ stdout: 'false\nfalse\n', stderr: '' });
  });

  it('opens no debugger in a process, and keeps its other flags', async () => {
    const cwd = folder({
      'a --inspect b.cjs': 'globalThis.preloaded = true;',
      'tasks.cjs': "exports.answer = () => [typeof require('node:inspector').url(), preloaded];",
      'main.cjs': main('./tasks.cjs', { isolation: 'process' }),
    });
    const NODE_OPTIONS = '--inspect=127.0.0.1:0 --inspect-publish-uid stderr --require "./a --inspect b.cjs"';
    const { stdout, stderr } = await exec(process.execPath, ['main.cjs'], cwd, { NODE_OPTIONS });
    expect([stdout, stderr.match(/Debugger listening/g)!.length]).to.deep.equal(['undefined,true\n', 1]);
  });
});

describe('In Electron', () => {
  it('each process of a pool is started as Node, and not as the application', async () => {
    const before = "process.versions.electron = '1'; process.execPath = __dirname + '/app';";
    const cwd = folder({
      app: `#!/bin/sh\necho "as node: $ELECTRON_RUN_AS_NODE" >> starts\nexec '${process.execPath}' "$@"`,
      'tasks.cjs': 'exports.answer = () => 42;',
      'main.cjs': main('./tasks.cjs', { isolation: 'process', worker: { env: {} } }, before),
    });
    chmodSync(join(cwd, 'app'), 0o755);
    expect(await node(['main.cjs'], cwd)).to.equal('42');
    // The worker, and the process that outlives the program to see that no worker does.
    const starts = () => readFileSync(join(cwd, 'starts'), 'utf8').trim().split('\n');
    await until(() => starts().length === 2);
    expect(starts()).to.deep.equal(['as node: 1', 'as node: 1']);
  });
});
