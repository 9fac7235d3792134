import { expect } from 'chai';
import { program } from '../support';

/** Runs a program whose heaps are capped, the child's too. */
async function withProcess(body: string): Promise<string[]> {
  const { stdout, stderr } = await program(
    `const pool = createPool(undefined, { isolation: 'process', maxThreads: 1 });
    const GiB = 2 ** 30;
    const make = (...sizes) => sizes.map(size => new Uint8Array(size).fill(7, -1));
    const describe = views => views.map(view => view.length + ' ending in ' + view.at(-1)).join();
    const print = outcome => outcome.then(console.log, error => console.log(error.code, error.message));
    ${body}`,
    ['--max-old-space-size=128'],
  );
  return (stdout + stderr).trim().split('\n');
}

describe('The size of a value for a process', function () {
  this.timeout(180_000);

  it('may be just below 2 GiB', async () => {
    const size = 2 ** 31 - 4096;
    const lines = await withProcess(`await print(pool.run(make, ${size}).result().then(describe));`);
    expect(lines).to.deep.equal([`${size} ending in 7`]);
  });

  it('is refused with the limit when it is more, and the process goes on', async () => {
    const lines = await withProcess(`
      const pid = () => pool.run(() => process.pid).result();
      const before = await pid();
      for (const sizes of [[2 * GiB], [3 * GiB], [1.5 * GiB, 1.5 * GiB, 1.5 * GiB]]) {
        await print(pool.run(make, ...sizes).result().then(describe));
        await print(pool.run(describe, make(...sizes)).result());
      }
      console.log(before === (await pid()));`);
    expect(lines.pop()).to.equal('true');
    expect(lines).to.have.length(6);
    for (const line of lines)
      expect(line).to.match(/^ERR_TASK_NOT_CLONEABLE .*limit for a process, which is 2 GiB/);
  });
});
