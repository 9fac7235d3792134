import { expect } from 'chai';
import { join } from 'node:path';
import { build } from 'esbuild';
import { folder } from '../support';
import { PAGE, serveFolder, useChromium } from '../support/browser';

/** It is both the page and the worker, and lacks `if (!isWorker)`. So that a fault ends, it gives up at level 12. */
const UNGUARDED = `
  import { createPool } from 'rxthreads';
  import { expose, isWorker } from 'rxthreads/worker';

  const level = Number(self.name);
  const pool = createPool(() => new Worker('page.js', { type: 'module', name: level + 1 }), { maxThreads: 1 });
  self.outcome = level < 12 && pool.tasks.outcome().result().catch(error => [level, error.message]);
  if (isWorker) expose({ outcome: () => self.outcome });`;

describe('A Web Worker that starts itself', function () {
  this.timeout(90_000);
  const visit = useChromium();

  it('is stopped at the limit on nesting', async () => {
    const root = folder({ 'index.html': PAGE, 'source.js': UNGUARDED });
    const [source, outfile] = [join(root, 'source.js'), join(root, 'page.js')];
    await build({ entryPoints: [source], outfile, bundle: true, format: 'esm', tsconfigRaw: {} });
    const page = await visit(await serveFolder(root, false));
    const [level, message] = await page.evaluate<[number, string]>('self.outcome');
    expect(level).to.equal(8);
    expect(message).to.contain('nest 8 deep');
  });
});
