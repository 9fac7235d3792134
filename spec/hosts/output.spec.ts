import { expect } from 'chai';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { fromWorker } from 'rxthreads';
import { collect, exits, folder, open, until } from '../support';

const [CHUNK, CHUNKS] = [1 << 16, 200];

/** Takes a chunk at each turn of a timer, and notes the most that it ever had to hold. */
class SlowStream extends Writable {
  bytes = 0;
  peak = 0;

  override _write(chunk: Buffer, _: unknown, done: () => void) {
    this.bytes += chunk.length;
    this.peak = Math.max(this.peak, this.writableLength);
    setTimeout(done, 2);
  }

  async expectAllWithLittleHeld() {
    await until(() => this.writableLength === 0);
    expect(this.bytes).to.equal(CHUNK * CHUNKS);
    expect(this.peak).to.be.below((CHUNK * CHUNKS) / 8);
  }
}

const stuckStream = () => new Writable({ highWaterMark: 1, write() {} });

for (const [name, fd] of [
  ['stdout', 1],
  ['stderr', 2],
] as const) {
  describe(`A slow ${name}`, () => {
    it('holds back what a process writes natively', async () => {
      const stream = new SlowStream();
      const pool = open({ isolation: 'process', worker: { [name]: stream } });
      pool.register('flood', {
        code: `for (let i = 0; i < ${CHUNKS}; i++) require('fs').writeSync(${fd}, Buffer.alloc(${CHUNK}))`,
      });
      await pool.tasks.flood().result();
      await pool.close();
      await stream.expectAllWithLittleHeld();
    });

    const flood = `(async () => {
      for (let i = 0; i < ${CHUNKS}; i++)
        if (!process.${name}.write(Buffer.alloc(${CHUNK}))) await require('events').once(process.${name}, 'drain');
    })()`;

    it('holds back a script file', async () => {
      const stream = new SlowStream();
      await collect(fromWorker(join(folder({ 'flood.cjs': flood }), 'flood.cjs'), { [name]: stream }));
      await stream.expectAllWithLittleHeld();
    });

    it('holds back a script given as code', async () => {
      const stream = new SlowStream();
      await collect(fromWorker(flood, { eval: true, [name]: stream }));
      await stream.expectAllWithLittleHeld();
    });
  });
}

describe('A stream that never drains', () => {
  it("gets a process's last output, and does not hold up close()", async () => {
    const stdout = stuckStream();
    const pool = open({ isolation: 'process', worker: { stdout } });
    pool.register('write', { code: 'require("fs").writeSync(1, "12345")' });
    await pool.tasks.write().result();
    await until(() => stdout.writableLength === 5);
    await pool.tasks.write().result();
    await pool.close();
    expect(stdout.writableLength).to.equal(10);
  });

  it('lets a script that it holds back be terminated', async () => {
    const [stdout, file] = [
      stuckStream(),
      join(folder({ 's.cjs': 'for (;;) console.log("line")' }), 's.cjs'),
    ];
    const exited = new Promise(resolve => process.once('worker', worker => worker.once('exit', resolve)));
    const subscription = fromWorker(file, { stdout }).subscribe();
    await until(() => stdout.writableLength > 10_000);
    subscription.unsubscribe();
    await exited;
  });
});

for (const isolation of ['thread', 'process'] as const) {
  describe(`An orderly stop of a ${isolation}`, () => {
    const loggers = {
      'a stream': `const log = fs.createWriteStream(file); for (let i = 0; i < 200; i++) log.write('line\\n');`,
      'a chain of promises': `(async () => { for (let i = 0; i < 200; i++) await fs.promises.appendFile(file, 'line\\n'); })();`,
      'a logger that yields between lines': `let left = 200;
        const next = () => left-- && setImmediate(() => fs.appendFile(file, 'line\\n', next)); next();`,
    };
    for (const [title, code] of Object.entries(loggers)) {
      it(`lets the pending writes of ${title} finish`, async () => {
        const path = folder({ 't.cjs': `const fs = require('fs'); exports.log = file => { ${code} }` });
        const file = join(path, 'log');
        const pool = open({ isolation, teardown: { task: 'log', args: [file] } }, join(path, 't.cjs'));
        await pool.run(() => {}).result();
        await pool.close();
        expect(readFileSync(file, 'utf8')).to.equal('line\n'.repeat(200));
      });
    }

    it('does not wait for a timer or a server', async () => {
      const path = folder({
        't.cjs': `exports.linger = file => {
          require('net').createServer().listen(0, '127.0.0.1');
          setInterval(() => require('fs').appendFileSync(file, '.'), 1500);
        }`,
      });
      const pool = open(
        { isolation, teardown: { task: 'linger', args: [join(path, 'late')] } },
        join(path, 't.cjs'),
      );
      await pool.run(() => {}).result();
      await pool.close();
      expect(existsSync(join(path, 'late'))).to.equal(false);
    });

    it('gives up on writes that never end, and exits by itself', async () => {
      const path = folder({
        't.cjs': `const fs = require('fs');
          exports.log = file => {
            const next = () => fs.writeFile(file, '', next);
            next();
            process.on('exit', () => fs.writeFileSync(file + '.exit', 'by itself'));
          }`,
      });
      const pool = open({ isolation }, join(path, 't.cjs'));
      await pool.tasks.log(join(path, 'log')).result();
      await pool.close();
      expect(exits(pool).map(({ reason }) => reason)).to.deep.equal(['closed']);
      expect(readFileSync(join(path, 'log.exit'), 'utf8')).to.equal('by itself');
    });
  });
}
