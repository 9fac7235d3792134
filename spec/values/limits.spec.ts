import { expect } from 'chai';
import { program } from '../support';
import { slow } from '../support/slow';

const REFUSED = 'ERR_TASK_NOT_CLONEABLE';

/** Runs a program whose every heap is capped, so that a walk that is out of proportion aborts it. */
async function capped(body: string, megabytes = 256): Promise<string> {
  const { stdout, stderr } = await program(
    `const pool = createPool(TASKS, { maxThreads: 1 });
    const { echo } = pool.tasks;
    const { transfer } = require('rxthreads');
    const failure = task => task.result().then(() => ({}), error => error);
    const floats = length => new Array(length).fill(0.5);
    ${body}`,
    [`--max-old-space-size=${megabytes}`, '--expose-gc'],
  );
  return (stdout + stderr).trim();
}

slow.describe('Under a cap on the heap', function () {
  this.timeout(120_000);

  const besides = {
    '2 million numbers': 'floats(2e6)',
    '500,000 rows': 'Array.from({ length: 5e5 }, (_, id) => ({ id }))',
  };
  for (const [title, data] of Object.entries(besides))
    it(`what can't be sent is named beside ${title}`, async () => {
      const printed = await capped(`
        for (const bad of [() => {}, new WeakMap()])
          console.log((await failure(echo([${data}, [[bad]]]))).message);
        console.log((await failure(pool.run(() => {
          const floats = length => new Array(length).fill(0.5);
          return [${data}, [[() => {}]]];
        }))).message);`);
      expect(printed).to.match(
        /args\[0]\[1]\[0]\[0] is a function[^]*args\[0]\[1]\[0]\[0] is a WeakMap[^]*result\[1]\[0]\[0] is a function/,
      );
    });

  it('a function is named beside more numbers than the host could clone', async () => {
    const printed = await capped('console.log((await failure(echo([floats(12e6), () => {}]))).message);');
    expect(printed).to.contain('args[0][1] is a function');
  });

  for (const [title, change] of Object.entries({
    'is undefined': 'items[5] = undefined',
    'is a hole': 'delete items[5]',
  }))
    it(`8 million items arrive, of which one ${title}`, async () => {
      const printed = await capped(`
        const items = new Array(8e6).fill(1);
        ${change};
        const facts = ([list]) => [list.length, 5 in list, String(list[5]), list.at(-1)].join();
        for (const company of [1, Object(1), new URL('a:b')])
          console.log((await pool.run(facts, [items, company]).result()) === facts([items]));
        console.log(facts(await echo([items]).result()) === facts([items]));`);
      expect(printed).to.equal('true\ntrue\ntrue\ntrue');
    });

  it('the ids of rows keep none of their other text alive', async () => {
    // Were each id to keep its neighbours, the rounds would add up to twice the cap.
    const printed = await capped(
      `const text = 'a'.repeat(120), kept = [];
      for (let round = 0; round < 40; round++) {
        const row = (_, i) => [String(i).padStart(24, round % 2 ? '0' : '€'), ...new Array(8).fill(text)];
        kept.push((await echo(Array.from({ length: 4000 }, row)).result()).map(([id]) => id));
      }
      console.log(kept.flat().length, kept[39][7], kept[38][7]);`,
      96,
    );
    expect(printed).to.equal(`160000 ${'0'.repeat(23)}7 ${'€'.repeat(23)}7`);
  });

  it('1,000 levels of any kind arrive, and a deeper value arrives or fails only its task', async () => {
    const printed = await capped(`
      const wrappers = [
        [inner => [inner], outer => outer[0]],
        [inner => ({ inner }), outer => outer.inner],
        [inner => new Map([[1, inner]]), outer => outer.get(1)],
        [inner => new Set([inner]), outer => [...outer][0]],
        [cause => new Error('', { cause }), outer => outer.cause],
      ];
      Error.stackTraceLimit = 0;
      const outcomes = { 1000: new Set(), deeper: new Set(), 200000: new Set() };
      for (const [wrap, unwrap] of wrappers)
        for (const bottom of [1, Object(1), new URL('a:b')])
          for (const depth of [1000, 2000, 3000, 5000, 8000, 200_000]) {
            let value = bottom;
            for (let i = 0; i < depth; i++) value = wrap(value);
            const outcome = await echo(value).result().then(back => {
              for (let i = 0; i < depth; i++) back = unwrap(back);
              return String(back) === String(bottom) ? 'whole' : 'wrong';
            }, error => error.code);
            (outcomes[depth] ?? outcomes.deeper).add(outcome);
          }
      outcomes.deeper.delete('whole');
      console.log(Object.values(outcomes).map(set => [...set]).join(' '), await echo(1).result());`);
    expect(printed).to.equal(`whole ${REFUSED} ${REFUSED} 1`);
  });

  it('a value of more bytes than the codec writes arrives, with its repeats', async () => {
    const printed = await capped(`
      const twice = { n: 1 };
      const value = [Array.from({ length: 4500 }, (_, i) => new Uint8Array(250_000).fill(i, -1)), twice, twice];
      // The codec takes larger values once the host has carried this many objects.
      await echo(Array.from({ length: 500_000 }, () => ({}))).result();
      console.log(await pool.run(([list, a, b]) => [list.length, list[4499].at(-1), a === b].join(), value).result());`);
    expect(printed).to.equal(`4500,${4499 % 256},true`);
  });

  // Pages that are never touched take no memory.
  it('a view of just under 4 GiB is moved whole, and so is a buffer of 5 GiB', async () => {
    const printed = await capped(`
      const view = new Float64Array(2 ** 29 - 1).fill(7, -1);
      console.log(await pool.run(view => view.length + ' ' + view.at(-1), transfer(view)).result());
      const { buffer } = new Float64Array(5 * 2 ** 27).fill(8, -1);
      console.log(await pool.run(buffer => new Float64Array(buffer).at(-1), transfer(buffer)).result());`);
    expect(printed).to.equal(`${2 ** 29 - 1} 7\n8`);
  });

  it('a view of 4 GiB or more is refused with the limit, and left as it was', async () => {
    const printed = await capped(`
      const huge = new Float64Array(5 * 2 ** 27).fill(7, -1), last = huge.subarray(-1);
      const shared = new Float64Array(new SharedArrayBuffer(2 ** 32));
      const tasks = [() => huge, () => shared, () => transfer([last], [huge.buffer]), () => transfer(huge)];
      for (const value of tasks) {
        const { code, message } = await failure(echo(value()));
        console.log(code, message.includes('4 GiB'));
      }
      console.log(huge.length, (await echo(last).result())[0]);`);
    expect(printed).to.equal(`${REFUSED} true\n`.repeat(4) + `${5 * 2 ** 27} 7`);
  });
});
