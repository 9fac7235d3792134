import { expect } from 'chai';
import { createHash } from 'node:crypto';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, node, ROOT } from '../support';
import { requireTool } from '../support/tools';

const demo = (name: string, ...args: string[]) =>
  node([require.resolve('ts-node/dist/bin.js'), `demos/${name}.ts`, ...args]);

/** The textbook edit distance, written apart from the demo's. */
function distance(a: string, b: string) {
  const table = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  for (let j = 1; j <= b.length; j++) {
    table[0][j] = j;
    for (let i = 1; i <= a.length; i++) {
      table[i][j] = Math.min(
        table[i - 1][j] + 1,
        table[i][j - 1] + 1,
        table[i - 1][j - 1] + +(a[i - 1] !== b[j - 1]),
      );
    }
  }
  return table[a.length][b.length];
}

describe('The demo', function () {
  this.timeout(90_000);

  it('of type-ahead search ends with what a plain search finds', async () => {
    const output = await demo('search');
    const words = readFileSync(join(ROOT, 'node_modules/word-list/words.txt'), 'utf8').split('\n');
    const ranked = words
      .map(word => ({ word, score: distance('paralelism', word) }))
      .sort((a, b) => a.score - b.score);
    const best = ranked.slice(0, 5).map(({ word }) => word);
    expect(output).to.contain(`Best matches for "paralelism": ${best.join(', ')}\n`);
    expect(output).to.match(/Worst stall of the main thread: \d+ ms, against \d+ ms/);
  });

  it('of a conversion writes every line, in order', async () => {
    const words = readFileSync(join(ROOT, 'node_modules/word-list/words.txt'), 'utf8').split('\n');
    const lines = words.map(word => `{"word":"${word}","letters":"${[...word].sort().join('')}"}\n`);
    const output = join(folder(), 'out.ndjson');
    expect(await demo('convert', output)).to.match(/^Converted \d+ MB to \d+ MB, in \d+ tasks/);
    expect(readFileSync(output, 'utf8') === lines.join('').repeat(4)).to.equal(true);
  });

  it('of a CSV counts as a plain loop does, under the rules that each pass began with', async () => {
    const words = readFileSync(join(ROOT, 'node_modules/word-list/words.txt'), 'utf8').split('\n');
    const plurals = (length: number) =>
      4 * words.filter(word => word.length >= length && /s$/.test(word)).length;
    const [notice, first, second] = (await demo('csv')).split('\n');
    expect(notice).to.equal('The rules were replaced halfway.');
    expect(first)
      .to.contain(`every word, in ${4 * words.length} rows`)
      .and.contain(`in s":${plurals(1)}`);
    expect(second)
      .to.contain('long words')
      .and.contain(`in s":${plurals(12)}`);
  });

  it('of timeout() gives up twice and falls back', async () => {
    expect(await demo('timeout')).to.match(/terminated\n.*terminated\nFalling back.*\nValid: false$/);
  });

  it('of merge counts the same primes both ways', async () => {
    expect(await demo('merge')).to.match(/^concat: 348513 primes.*\nmerge: {2}348513 primes.*\nSpeed-up: /);
  });

  it('of scripts prints one line for each of the seven, in parallel and then in sequence', async () => {
    const expected = [
      '  runaway    ERR_TASK_TIMEOUT, exit code 2',
      '  listener   ERR_TASK_ABORTED, exit code 1 (no longer needed)',
      '  fibonacci  result 832040',
      '  factorial  result 2432902008176640000',
      '  typo       ERR_TASK_CRASHED, exit code 1 (ReferenceError: consoel is not defined)',
      '  quitter    ERR_TASK_EXITED, exit code 4',
      '  silent     no result',
    ];
    const lines = (await demo('scripts')).split('\n');
    expect(lines.slice(0, 8)).to.have.members(['In parallel:', ...expected]);
    expect(lines.slice(8)).to.deep.equal(['In sequence:', ...expected]);
  });

  it('of files hashes a folder in order, and goes on after a failure', async () => {
    const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
    const data = join(folder({ 'data/c': 'two', 'data/a/1': 'one' }), 'data');
    symlinkSync(join(data, 'absent'), join(data, 'b'), 'junction');
    expect(await demo('files', data))
      .to.match(/b failed: ENOENT.*\n2 files.*; 1 failed/)
      .and.contain(sha256(sha256('one') + sha256('two')));
  });

  it('of a server cancels the task of a client that leaves', async () => {
    expect(await demo('server'))
      .to.contain('task cancelled')
      .and.contain('/1e6 gave 78498 primes');
  });

  it('of a shared histogram ends consistent', async () => {
    expect(await demo('histogram')).to.match(
      /4 threads were terminated.*\nThe total is (\d+), and the bins add up to \1\.$/,
    );
  });

  it('of a dashboard shows threads, queue and latencies', async () => {
    expect(await demo('dashboard', '1')).to.match(
      /^Threads .*busy.*\nTasks .*completed.*\nQueue .*\nWaiting .*p99/,
    );
  });

  it('of a remote search terminates the stale one', async function () {
    requireTool(this, ['redis-server'], 'sudo apt-get install redis-server');
    expect(await demo('remote')).to.match(/"paral" is stale.*\nBest matches for "paralelism": parallelism/);
  });
});
