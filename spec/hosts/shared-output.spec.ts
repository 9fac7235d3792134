import { expect } from 'chai';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { fromWorker } from 'rxthreads';
import { actorOf, collect, folder, open, OWNERS, program, sink, until } from '../support';

const PRINTERS = `
  const { PassThrough, Readable } = require('stream'), { pipeline } = require('stream/promises');
  const endings = {
    'a pipeline from a stream': out => pipeline(Readable.from(['first\\n']), out),
    'a pipeline from an iterable': out => pipeline(async function* () { yield 'first\\n'; }, out),
    'a pipeline that fails': out => {
      out.write('first\\n');
      return pipeline(new Readable({ read() { this.destroy(new Error('no')); } }), out).catch(() => {});
    },
    'end()': out => void out.end('first\\n'),
    'the callback of end()': out => new Promise(resolve => out.end('first\\n', resolve)),
  };
  exports.endWith = (ending, name) => endings[ending](process[name]);
  exports.print = (text, name = 'stdout') => pipeline(Readable.from([text]), process[name]);
  exports.printNatively = text => void require('fs').writeSync(1, text);
  const slow = new PassThrough();
  exports.printSlowly = from => pipeline(from === 'stream' ? slow : slow[Symbol.asyncIterator](), process.stdout);
  exports.feed = text => void slow.end(text);
  exports.innerDescriptors = () => require('rxthreads').createPool(__filename).tasks.descriptors().result();
  exports.descriptors = () => [process.stdout.fd, process.stderr.fd];`;

const printers = () => join(folder({ 't.cjs': PRINTERS }), 't.cjs');

const ENDINGS = [
  'a pipeline from a stream',
  'a pipeline from an iterable',
  'a pipeline that fails',
  'end()',
  'the callback of end()',
];

/** Fails at its first write, and neither drains nor closes, like a file on a full disk with `autoClose: false`. */
function failingStream() {
  const errors: string[] = [];
  const stream = new Writable({
    autoDestroy: false,
    highWaterMark: 1,
    write: (_chunk, _encoding, done) => setImmediate(done, new Error('ENOSPC')),
  });
  stream.on('error', error => errors.push(error.message));
  return Object.assign(stream, { errors });
}

const FLOOD = 'for (let i = 0; i < 200; i++) console.log("x".repeat(1 << 16));';

for (const isolation of ['thread', 'process'] as const) {
  describe(`The output of a ${isolation}`, () => {
    for (const [owner, start] of Object.entries(OWNERS)) {
      for (const name of ['stdout', 'stderr']) {
        it(`goes on after a task of ${owner} has ended ${name}`, async () => {
          const stream = sink();
          const tasks = await start({ isolation, worker: { [name]: stream } }, printers());
          for (const ending of ENDINGS) {
            stream.text = '';
            await tasks.endWith(ending, name).result();
            await tasks.print('second\n', name).result();
            expect(stream.text, ending).to.equal('first\nsecond\n');
          }
        });
      }

      it(`does not hold back a task of ${owner} once its stream has failed`, async () => {
        const stdout = failingStream();
        const module = join(folder({ 't.cjs': `exports.flood = () => { ${FLOOD} }` }), 't.cjs');
        const tasks = await start({ isolation, worker: { stdout } }, module);
        await tasks.flood().result();
        expect(stdout.errors).to.deep.equal(['ENOSPC']);
        const held = stdout.writableLength;
        await tasks.flood().result();
        expect(stdout.writableLength).to.equal(held);
      });
    }

    for (const from of ['stream', 'iterable']) {
      it(`serves a call's pipeline from a slow ${from} after another call's has ended`, async () => {
        const stdout = sink();
        const { tasks } = await actorOf({ isolation, worker: { stdout } }, printers()).start();
        const slow = tasks.printSlowly(from).result();
        await tasks.print('quick\n').result();
        await tasks.feed('slow\n').result();
        await slow;
        expect(stdout.text).to.equal('quick\nslow\n');
      });
    }
  });
}

describe("A process's native output", () => {
  it('goes on after a pipeline', async () => {
    const stdout = sink();
    const { tasks } = open({ isolation: 'process', worker: { stdout } }, printers());
    await tasks.print('first\n').result();
    await tasks.printNatively('second\n').result();
    await until(() => stdout.text === 'first\nsecond\n');
  });
});

describe("A script file's output", () => {
  const run = (code: string, options: object) =>
    collect(fromWorker(join(folder({ 's.cjs': code }), 's.cjs'), options));

  it('goes on after a pipeline', async () => {
    const stdout = sink();
    await run(`${PRINTERS} exports.print('first\\n').then(() => console.log('second'));`, { stdout });
    expect(stdout.text).to.equal('first\nsecond\n');
  });

  it('does not hold the script back once its stream has failed', async () => {
    const stdout = failingStream();
    await run(FLOOD, { stdout });
    expect(stdout.errors).to.deep.equal(['ENOSPC']);
  });

  it('has a descriptor unless it is redirected', async () => {
    const code = `${PRINTERS} require('worker_threads').parentPort.postMessage(exports.descriptors());`;
    expect(await run(code, { stderr: sink() })).to.deep.equal([[1, undefined]]);
  });
});

describe("A thread's process.stdout.fd", () => {
  it('can be written to, as Pyodide does', async () => {
    const { stdout, stderr } = await program(`
      await createPool().run(() => {
        require('fs').writeSync(process.stdout.fd, 'out');
        require('fs').writeSync(process.stderr.fd, 'err');
      }).result();`);
    expect([stdout, stderr]).to.deep.equal(['out', 'err']);
  });

  for (const [owner, start] of Object.entries(OWNERS)) {
    it(`is absent in ${owner} only for a stream that is redirected`, async () => {
      const exposing = `${PRINTERS} require('rxthreads/worker').expose(exports);`;
      for (const source of [printers(), () => new Worker(exposing, { eval: true })]) {
        const tasks = await start({ worker: { stdout: sink() } }, source);
        expect(await tasks.descriptors().result()).to.deep.equal([undefined, 2]);
      }
    });
  }

  it('is absent inside a thread whose own output is redirected', async () => {
    const { tasks } = open({ worker: { stdout: sink() } }, printers());
    expect(await tasks.innerDescriptors().result()).to.deep.equal([undefined, 2]);
  });
});
