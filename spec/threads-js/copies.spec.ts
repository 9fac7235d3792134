import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { cpSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { registerSerializer, Transfer } from 'threads/worker';
import { Money, serializer } from '../fixtures/threads-js/money.cjs';
import { expectCode, failure, fixture, folder, node, open, program, ROOT } from '../support';
import { minify } from '../support/minify';

const SOURCE = `
  const { expose, registerSerializer } = require('threads/worker');
  const { Money, serializer } = require(${JSON.stringify(fixture('threads-js/money.cjs'))});
  registerSerializer(serializer);
  const named = () => Object.assign(new Error('x'), { name: 'Made' });
  const throwSoon = () => setTimeout(() => { throw new Error('uncaught'); });
  const tasks = {
    crash: () => new Promise(throwSoon),
    reject: () => new Promise(() => void Promise.reject(new Error('unhandled'))),
    handle: () => new Promise(resolve => { process.once('uncaughtException', () => resolve('handled')); throwSoon(); }),
    size: buffer => buffer.byteLength,
    double: money => new Money(money.cents() * 2),
    nameOf: error => error instanceof Error && error.name,
    make: named,
    fail() { throw named(); },
  };
  setTimeout(() => expose(tasks));`;

/** A folder in which the package is installed once more, with a worker file that uses it. */
function withOwnCopy(source = SOURCE) {
  const home = folder({ 'tasks.cjs': source }, ['is-observable']);
  for (const part of ['package.json', 'worker.js', 'dist'])
    cpSync(join(ROOT, 'node_modules/threads', part), join(home, 'node_modules/threads', part), {
      recursive: true,
    });
  return join(home, 'tasks.cjs');
}

const minified = (entry: string) => minify(entry, join(folder(), 'tasks.cjs'));

const OTHER_COPY = `require(${JSON.stringify(require.resolve('threads/worker'))});`;

const FILES: Record<string, () => string> = {
  'brings its own copy': () => withOwnCopy(),
  'is minified': () => minified(withOwnCopy()),
  'is minified with two copies': () => minified(withOwnCopy(OTHER_COPY + SOURCE)),
};

for (const [title, file] of Object.entries(FILES))
  describe(`A worker file for the threads package that ${title}`, () => {
    it("fails its task on an uncaught error or rejection, unless a handler of the user's takes it", async () => {
      const path = file();
      const { crash, reject } = open({}, path).tasks;
      expect((await expectCode(crash(), 'ERR_TASK_CRASHED')).cause.message).to.equal('uncaught');
      expect((await expectCode(reject(), 'ERR_TASK_CRASHED')).cause.message).to.equal('unhandled');
      const { handle, crash: crashLater } = open({}, path).tasks;
      expect(await handle().result()).to.equal('handled');
      await expectCode(crashLater(), 'ERR_TASK_CRASHED');
    });

    it("takes the program's Transfer() and serializers, cold or warm", async () => {
      registerSerializer(serializer);
      const { size, double } = open({}, file()).tasks;
      for (const buffer of [new ArrayBuffer(8), new ArrayBuffer(8)]) {
        const [bytes, money] = await Promise.all([
          size(Transfer(buffer)).result(),
          double(new Money(21)).result(),
        ]);
        expect([bytes, buffer.byteLength, money.cents()]).to.deep.equal([8, 0, 42]);
      }
    });

    it('keeps the name of an error that it is given, returns or throws', async () => {
      const { nameOf, make, fail } = open({}, file()).tasks;
      expect(await nameOf(Object.assign(new Error(), { name: 'Given' })).result()).to.equal('Given');
      for (const error of [await make().result(), await failure(fail())])
        expect(error).to.be.instanceOf(Error).and.include({ name: 'Made', message: 'x' });
    });
  });

describe('A program that has not loaded the threads package from its files', () => {
  it("keeps the name of its first task's error", async () => {
    const { stdout } = await program(`
      const { nameOf } = createPool(${JSON.stringify(withOwnCopy())}).tasks;
      console.log(await nameOf(Object.assign(new Error(), { name: 'Given' })).result());`);
    expect(stdout).to.equal('Given\n');
  });

  it('uses the Transfer() that is bundled into it', async () => {
    const home = folder({
      'main.cjs': `${OTHER_COPY.replace('require', 'const { Transfer } = require')}
        const { size } = require('rxthreads').createPool(${JSON.stringify(minified(withOwnCopy()))}).tasks;
        const buffer = new ArrayBuffer(8);
        size(Transfer(buffer)).result().then(bytes => console.log(bytes + ' ' + buffer.byteLength));`,
    });
    const [entry, outfile] = [join(home, 'main.cjs'), join(folder({}, []), 'out.cjs')];
    buildSync({
      entryPoints: [entry],
      outfile,
      bundle: true,
      platform: 'node',
      logLevel: 'error',
    });
    rmSync(join(dirname(outfile), 'node_modules'), { recursive: true });
    expect(await node([outfile], dirname(outfile))).to.equal('8 0');
  });
});
