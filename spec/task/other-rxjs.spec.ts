import { expect } from 'chai';
import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import { collect, failure, fixture, folder, Gate, open, OWNERS, program } from '../support';

const SOURCE = `
  const { Observable, interval, range, throwError } = require('rxjs-6');
  const { map, take } = require('rxjs-6/operators');
  const { arrive } = require(${JSON.stringify(fixture('gate.cjs'))});
  exports.now = () => range(1, 3);
  exports.later = () => interval(1).pipe(map(n => n + 1), take(3));
  exports.fail = () => throwError(new RangeError('six'));
  exports.quiet = gate => new Observable(subscriber => { subscriber.next(1); return () => arrive(gate); });
  exports.endless = () => range(0, Infinity).pipe(map(n => n));`;

const file = () => join(folder({ 'tasks.cjs': SOURCE }, ['rxjs', 'rxjs-6']), 'tasks.cjs');

describe('An Observable of RxJS 6', () => {
  for (const [owner, start] of Object.entries(OWNERS))
    it(`gives its values and its error to ${owner}`, async () => {
      const { now, later, fail } = await start({}, file());
      expect([await collect(now()), await collect(later())].join(' ')).to.equal('1,2,3 1,2,3');
      expect(await failure(fail())).to.be.instanceOf(RangeError);
    });

  it('is unsubscribed within grace, even while it emits inside subscribe', async () => {
    const [pool, gate] = [open({ grace: 60_000 }, file()), new Gate()];
    await firstValueFrom(pool.tasks.quiet(gate.id));
    await firstValueFrom(pool.tasks.endless());
    await collect(pool.tasks.now());
    expect([gate.arrivals, pool.started()]).to.deep.equal([1, 1]);
  });
});

describe('Another copy of RxJS, with a polyfill of Symbol.observable between the two', () => {
  const POLYFILL = "Symbol.observable = Symbol('observable');";
  const FORGET =
    'for (const path in require.cache) if (/rxjs/.test(path) || path.startsWith(root)) delete require.cache[path];';
  const ORDERS = {
    later: `const ours = require('rxthreads'); ${POLYFILL} ${FORGET} const { from } = require('rxjs');`,
    earlier: `const { from } = require('rxjs'); ${POLYFILL} ${FORGET} const ours = require('rxthreads');`,
  };
  for (const [order, load] of Object.entries(ORDERS))
    it(`cancels a task by unsubscribing, when it was loaded ${order}`, async () => {
      const { stdout, stderr } = await program(`
        const root = process.cwd(); ${load}
        const pool = ours.createPool(TASKS);
        for (const source of [pool.tasks.add(1, 2), pool.tasks.add(1, 2).progress$]) {
          const subscription = from(source).subscribe();
          const open = () => pool.stats().tasks.queued + pool.stats().tasks.running;
          const before = open();
          subscription.unsubscribe();
          console.log(String(before), String(open()));
        }
        await pool.close({ force: true });`);
      expect(stdout + stderr).to.equal('1 0\n1 0\n');
    });
});
