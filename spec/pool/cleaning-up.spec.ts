import { expect } from 'chai';
import { Writable } from 'node:stream';
import { firstValueFrom, range } from 'rxjs';
import { exits, expectCode, failure, Gate, open, program, tick, until } from '../support';
import { slow } from '../support/slow';

describe('A cancelled task with input buffered', () => {
  it('has its loop throw at once, runs its finally, and keeps its thread', async () => {
    const [pool, gate, cleaned] = [open({ grace: 60_000 }), new Gate(), new Gate()];
    const task = pool.tasks.readPastGate(range(0, 1000), gate.id, cleaned.id);
    await firstValueFrom(task);
    gate.open();
    await pool.close();
    expect([gate.arrivals, cleaned.arrivals, exits(pool)[0].reason]).to.deep.equal([1, 1, 'closed']);
  });
});

describe("User code that throws inside the pool's work", () => {
  it("fails the task if it is a returned Observable's teardown, after the other teardowns", async () => {
    const [{ brokenTeardown, add }, cleaned] = [open().tasks, new Gate()];
    expect((await failure(brokenTeardown(cleaned.id))).message).to.contain('from a teardown');
    expect([cleaned.arrivals, await add(1, 2).result()]).to.deep.equal([1, 3]);
  });

  it('arrives though it is a frozen error of an inline task', async () => {
    const task = open().run(() => {
      throw Object.freeze(new ReferenceError('x is not defined'));
    });
    expect((await failure(task)).message).to.equal('x is not defined');
  });

  it("stops parallelMap's other tasks, and still gives a script's error", async () => {
    const { stdout } = await program(`
      const { finalize, Observable, of } = require('rxjs'), boom = () => { throw new Error('boom'); };
      process.on('uncaughtException', () => {});
      const pool = createPool(TASKS, { maxThreads: 2 });
      const project = n => (n ? pool.tasks.spin().pipe(finalize(boom)) : pool.tasks.spin());
      of(0, 1).pipe(require('rxthreads').parallelMap(project)).subscribe().unsubscribe();
      await pool.close();
      fromWorker('for (;;);', { eval: true, timeout: 1, input: new Observable(() => boom) })
        .subscribe({ error: error => console.log(error.code) });`);
    expect(stdout).to.equal('ERR_TASK_TIMEOUT\n');
  });
});

describe('An error', () => {
  it('says that an earlier task may be the cause of a crash, if there was one', async () => {
    const { crash, add } = open().tasks;
    expect((await expectCode(crash(), 'ERR_TASK_CRASHED')).message).to.not.contain('earlier');
    await add(1, 2).result();
    expect((await expectCode(crash(), 'ERR_TASK_CRASHED')).message).to.contain('An earlier task');
  });

  it('gives the nearest few of very many names', async () => {
    const [pool, task] = [open(), () => {}];
    for (let i = 0; i < 100_000; i++) pool.register(`job${i}`, task);
    pool.register('resizeImage', task);
    const { message } = await expectCode(pool.tasks.resizeImg(), 'ERR_TASK_UNKNOWN');
    expect(message).to.contain('the nearest are: resizeImage,').and.have.length.below(300);
  });
});

describe('A slow output stream', () => {
  for (const isolation of slow.isolations) {
    it(`holds back a task that prints in a ${isolation}, and loses nothing`, async () => {
      let [written, flowing, resume] = [0, false, () => {}];
      const stdout = new Writable({
        write(chunk, _, done) {
          written += chunk.length;
          if (flowing) setImmediate(done);
          else resume = done;
        },
      });
      const result = open({ isolation, worker: { stdout } })
        .run(() => {
          for (let i = 0; i < 200; i++) process.stdout.write('x'.repeat(100_000));
        })
        .result();
      await until(() => written > 0);
      for (let before = 0; before !== stdout.writableLength; await tick(50)) before = stdout.writableLength;
      expect(stdout.writableLength).to.be.below(2e6);
      flowing = true;
      resume();
      await result;
      await until(() => written === 2e7);
    });
  }
});
