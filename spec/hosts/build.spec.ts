import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { node, ROOT } from '../support';

const START = join(ROOT, 'dist/node/start');

/** A module's name, which is the same for its source and for its built file. */
const nameOf = (path: string) => relative(ROOT, path).replace(/^(lib|dist)\b|\.c?[jt]s$/g, '');

/** The modules that a program has as files of their own once it has required these. */
async function loadedBy(...entries: string[]) {
  const code = `${JSON.stringify(entries)}.forEach(entry => require(entry));
    console.log(JSON.stringify(Object.keys(require.cache)));`;
  const paths: string[] = JSON.parse(await node(['-e', code]));
  return paths.filter(path => path.startsWith(join(ROOT, 'dist'))).map(nameOf);
}

describe('The build for Node', () => {
  const main = nameOf(join(START, 'main.js'));
  let joined: string[];

  before(function () {
    // Coverage is measured on a build that joins nothing.
    if (process.env.NODE_V8_COVERAGE) this.skip();
    const { sources }: { sources: string[] } = JSON.parse(readFileSync(join(START, 'main.js.map'), 'utf8'));
    joined = sources.map(source => nameOf(resolve(START, source))).filter(name => name !== main);
  });

  it('loads most of its modules from one file', async () => {
    expect((await loadedBy('rxthreads')).length).to.be.below(joined.length);
  });

  it('has one copy of each module, whichever entries a program imports', async () => {
    const others = ['worker', 'sync', 'testing', 'bullmq'].map(name => `rxthreads/${name}`);
    const loaded = await loadedBy('rxthreads', ...others);
    expect(loaded).to.include(main);
    expect(loaded.filter(name => joined.includes(name))).to.deep.equal([]);
  });
});
