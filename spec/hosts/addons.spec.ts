import { expect } from 'chai';
import { folder, node } from '../support';
import { slow } from '../support/slow';

// Terminating a thread with this work in flight can abort its process, so each case is a program of its own.
const FILES = {
  'tasks.cjs': `
    const bcrypt = require('bcrypt');
    exports.hash = function (rounds) {
      const hash = bcrypt.hash('secret', rounds);
      this.progress('hashing');
      return hash;
    };`,
  'main.cjs': `
    const { createPool } = require('rxthreads'), { firstValueFrom } = require('rxjs');
    (async () => {
      const pool = createPool('./tasks.cjs', { maxThreads: 1, spareThreads: 0, ...JSON.parse(process.argv[2]) });
      const reasons = [];
      pool.events$.subscribe(event => event.type === 'threadExit' && reasons.push(event.reason));
      await firstValueFrom(pool.tasks.hash(12));
      const hash = await pool.tasks.hash(4).result();
      await pool.close();
      console.log(require('bcrypt').compareSync('secret', hash) + ' ' + reasons.sort());
    })();`,
};

const cancelWith = (options: object) =>
  node(['main.cjs', JSON.stringify(options)], folder(FILES, ['rxjs', 'bcrypt']));

slow.describe("Cancelling a task that awaits an addon's work", () => {
  it('is safe with a grace that outlasts the work', async () => {
    expect(await cancelWith({ grace: 60_000 })).to.equal('true closed');
  });

  it('is safe in a process', async () => {
    expect(await cancelWith({ isolation: 'process' })).to.equal('true closed,terminated');
  });
});
