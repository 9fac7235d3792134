import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { fromWorker } from 'rxthreads';
import { collect, exec } from '../support';
import { everywhere, forPoolsAndActors } from '../support/everywhere';
import { slow } from '../support/slow';

describe("A cancelled task's signal", () =>
  everywhere(
    forPoolsAndActors([
      [
        'has fired by the time that the task counts as ended',
        Array(10).fill(true),
        async ({ open, rx }) => {
          const pool = await open({ grace: Infinity });
          const fired = [];
          for (let round = 0; round < 10; round++) {
            const endless = pool.run(function* (this: any) {
              (globalThis as any).lastSignal = this.signal;
              for (;;) yield 'running';
            });
            await rx.firstValueFrom(endless.with({ key: 'same' }));
            const ask = pool.run(() => (globalThis as any).lastSignal.aborted);
            fired.push(await ask.with({ key: 'same' }).result());
          }
          return fired;
        },
      ],
    ]),
  ));

describe('A script that is given as text', () => {
  const post = `require('node:worker_threads').parentPort.postMessage`;

  it('keeps its shebang, its strict mode and its line numbers', async () => {
    const code = `#!/usr/bin/env node\n// A note.\n"use strict"\n${post}([(function () { return this; })(), new Error().stack])`;
    const [self, stack] = await firstValueFrom(fromWorker<any>(code, { eval: true }));
    expect(self).to.equal(undefined);
    expect(stack).to.include('[worker eval]:4:');
  });

  it('still ends by itself', async () =>
    expect(await collect(fromWorker(`${post}(1)`, { eval: true }))).to.deep.equal([1]));
});

describe('A worker that has exited by the time that its function gives it', () => {
  slow.it('lets the program end once it is unsubscribed', async () => {
    const code = `
      const subscription = require('rxthreads').fromWorker(async () => {
        const worker = new (require('node:worker_threads').Worker)('', { eval: true });
        await require('node:events').once(worker, 'exit');
        setImmediate(() => subscription.unsubscribe());
        return worker;
      }).subscribe();`;
    expect(await exec(process.execPath, ['-e', code])).to.deep.equal({ code: 0, stdout: '', stderr: '' });
  });
});
