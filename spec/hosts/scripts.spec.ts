import { expect } from 'chai';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { firstValueFrom, of, repeat, take, throwError } from 'rxjs';
import { fromWorker, transfer } from 'rxthreads';
import { collect, expectCode, failure, folder, moduleOf, program, sink, until } from '../support';

const HEAD =
  'const { parentPort, workerData, threadId } = require("node:worker_threads"), post = v => parentPort.postMessage(v);';
const script = (code: string, name = 'script.cjs') => join(folder({ [name]: HEAD + code }), name);

describe('fromWorker', () => {
  it('emits what a script posts, on a new thread for each subscription', async () => {
    const [a, first, b, second] = await collect(
      fromWorker(script('post(0); post(threadId)')).pipe(repeat(2)),
    );
    expect([a, b]).to.deep.equal([0, 0]);
    expect(first).to.not.equal(second);
  });

  it('completes for a script that posts nothing', async () =>
    expect(await collect(fromWorker(script('')))).to.deep.equal([]));

  it('runs the script as the main module', async () => {
    const path = script('post([require.main === module, process.argv.slice(1)])');
    expect(await firstValueFrom(fromWorker(path, { argv: ['a'] }))).to.deep.equal([true, [path, 'a']]);
  });

  it('takes a URL, code, an ES module, TypeScript and a factory', async () => {
    const esm = 'import { parentPort } from "node:worker_threads"; parentPort.postMessage(await 1)';
    const sources = [
      fromWorker(pathToFileURL(script('post(1)'))),
      fromWorker(`${HEAD} post(1)`, { eval: true }),
      fromWorker(moduleOf(esm)),
      fromWorker(join(folder({ 's.mjs': esm }), 's.mjs')),
      fromWorker(script('post(1 as number)', 'script.ts')),
      fromWorker(() => new Worker(script('post(1)'))),
    ];
    for (const source of sources) expect(await collect(source)).to.deep.equal([1]);
  });

  it('terminates the thread on unsubscribe', async () => {
    let worker!: Worker;
    await firstValueFrom(fromWorker(() => (worker = new Worker(script('post(1); for (;;);')))));
    await until(() => worker.threadId === -1);
  });

  it('fails with the code of each way to die', async () => {
    await expectCode(fromWorker('missing.js'), 'ERR_TASK_LOAD_FAILED');
    await expectCode(
      fromWorker(() => new Worker('./missing.js')),
      'ERR_TASK_LOAD_FAILED',
    );
    await expectCode(fromWorker((() => 7) as any), 'ERR_TASK_LOAD_FAILED');
    await expectCode(fromWorker(script('require("./missing")')), 'ERR_TASK_CRASHED');
    await expectCode(fromWorker(script('('), { workerData() {} }), 'ERR_TASK_NOT_CLONEABLE');
    const crashed = await expectCode(fromWorker(script('nothing()')), 'ERR_TASK_CRASHED');
    expect(crashed).to.nested.include({ exitCode: 1, task: 'script.cjs', 'cause.name': 'ReferenceError' });
    expect((await expectCode(fromWorker(script('process.exit(4)')), 'ERR_TASK_EXITED')).exitCode).to.equal(4);
    const grow = script('for (const kept = []; ; ) kept.push(new Array(1e4).fill(1))');
    await expectCode(
      fromWorker(grow, { resourceLimits: { maxOldGenerationSizeMb: 32 } }),
      'ERR_TASK_OUT_OF_MEMORY',
    );
  });

  it('stops at its timeout or its signal', async () => {
    const spin = script('post(1); for (;;);');
    expect(await expectCode(fromWorker(spin, { timeout: 10, name: 'n' }), 'ERR_TASK_TIMEOUT')).to.include({
      exitCode: 2,
      task: 'n',
    });
    const controller = new AbortController();
    const aborted = fromWorker(spin, { signal: controller.signal });
    expect(
      (
        await expectCode(
          aborted.forEach(() => controller.abort('why')),
          'ERR_TASK_ABORTED',
        )
      ).cause,
    ).to.equal('why');
    await expectCode(aborted, 'ERR_TASK_ABORTED');
  });

  it('posts its input to the script, and fails with its error', async () => {
    const [echo, buffer] = [script('parentPort.on("message", post)'), new ArrayBuffer(2)];
    const echoed = await collect(fromWorker(echo, { input: of(1, transfer(buffer)) }).pipe(take(2)));
    expect([echoed, buffer.byteLength]).to.deep.equal([[1, new ArrayBuffer(2)], 0]);
    expect(await failure(fromWorker(echo, { input: throwError(() => 'input') }))).to.equal('input');
    await expectCode(fromWorker(echo, { input: of(() => {}) }), 'ERR_TASK_NOT_CLONEABLE');
  });

  it('moves its transferList once', async () => {
    const buffer = new ArrayBuffer(8);
    const source = fromWorker(script('post([workerData.byteLength, process.env.A, process.execArgv])'), {
      workerData: buffer,
      transferList: [buffer],
      env: { A: 'a' },
      execArgv: ['--no-warnings'],
    });
    expect(await collect(source)).to.deep.equal([[8, 'a', ['--no-warnings']]]);
    await expectCode(source, 'ERR_TASK_DETACHED');
  });

  it('connects stdin, stdout and stderr', async () => {
    const code = 'process.stdin.on("data", data => { console.log(`${data}`); console.error("e"); })';
    for (const [source, options] of [
      [script(code), {}],
      [code, { eval: true }],
    ] as const) {
      const [stdout, stderr] = [sink(), sink()];
      await collect(fromWorker(source, { ...options, stdin: Readable.from(['in']), stdout, stderr }));
      await until(() => stdout.text === 'in\n' && stderr.text === 'e\n');
    }
  });

  it('prints what a script logged before it was terminated', async () => {
    const stdout = sink();
    await firstValueFrom(
      fromWorker(script('for (const n of [1, 2, 3]) console.log(`${n}`); post(1); for (;;);'), { stdout }),
    );
    await until(() => stdout.text === '1\n2\n3\n');
  });

  it('lets the process exit with unref', async () => {
    const path = JSON.stringify(script('setInterval(post, 10)'));
    expect(await program(`fromWorker(${path}, { unref: true, timeout: 60_000 }).subscribe()`)).to.include({
      code: 0,
      stderr: '',
    });
  });

  it('throws at once for a wrong source or option', () => {
    expect(() => fromWorker(7 as any)).to.throw(TypeError, 'source');
    expect(() => fromWorker('a.js', { timeot: 1 } as any)).to.throw(TypeError, 'timeot');
    expect(() => fromWorker(() => new Worker('a.js'), { workerData: 1 })).to.throw(TypeError, 'workerData');
  });
});
