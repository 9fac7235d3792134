import { expect } from 'chai';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { failure, folder, open, OWNERS } from '../support';

const TASKS = `
  const parse = () => JSON.parse('{');
  exports.plain = () => parse();
  exports.awaiting = async () => (await null, parse());
  exports.yielding = function* () { yield 1; parse(); };
  exports.wrapping = () => { try { parse(); } catch (cause) { throw new Error('wrapped', { cause }); } };
  exports.misusing = () => require('rxthreads/worker').ref(1);`;

describe("An error's stack", () => {
  for (const [owner, start] of Object.entries(OWNERS))
    for (const kind of ['thread', 'process', 'calling thread'])
      it(`has the task's own frames and none of ours, from ${owner}'s ${kind}`, async () => {
        const file = join(folder({ 'tasks.cjs': TASKS }), 'tasks.cjs');
        const tasks = await (kind === 'calling thread'
          ? start({}, createRequire(file)(file))
          : start({ isolation: kind }, file));
        // After an await, the frames of Node's event loop may follow, as they do with no pool.
        const framesOf = ({ stack }: Error) =>
          stack!
            .replace(/^.*\(node:internal\/(timers|process\/task_queues).*$/gm, '')
            .match(/(?<=^ {4}at (\w+\.)*)\w+(?= )|^ {4}at [^(]*$/gm);
        for (const name of ['plain', 'awaiting', 'yielding'])
          expect(framesOf(await failure(tasks[name]()))).to.deep.equal(['parse', 'parse', name]);
        const error = await failure(tasks.wrapping());
        expect([error, error.cause].map(framesOf)).to.deep.equal([
          ['wrapping'],
          ['parse', 'parse', 'wrapping'],
        ]);
        expect(framesOf(await failure(tasks.misusing()))).to.deep.equal(['misusing']);
      });
});

describe('A stack that is read inside a task', () => {
  for (const isolation of ['thread', 'process'])
    it(`has no minified name, in a ${isolation}`, async () => {
      const stack = await open({ isolation } as object)
        .run(() => new Error().stack)
        .result();
      expect(stack).to.match(/at callIn .*\n.*#call .*\n.*#begin /);
      expect(stack).not.to.match(/at (\w+\.)?#?[\w$]{1,2}[ .]/);
    });
});
