import { expect } from 'chai';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest, until } from '../support';
import { useApp } from '../support/app';
import { serveFolder, useChromium } from '../support/browser';
import { startServer } from './serve';

describe('React with Vite', () => {
  const app = useApp('react');
  const visit = useChromium();

  async function search(page: Awaited<ReturnType<typeof visit>>, digits: string, count: number) {
    await page.getByLabel('Digits').fill(digits);
    await page.getByText(`${count} primes contain ${digits}`).waitFor();
  }

  /** Opens the development server's page, with a warm worker and no search on show. */
  async function develop() {
    const vite = ['node_modules/vite/bin/vite.js', '--host', '127.0.0.1', '--port', '0'];
    const page = await visit((await startServer(vite, app.root)).url);
    await search(page, '777', 401);
    await page.getByLabel('Digits').clear();
    return page;
  }

  it('kills no warm worker in StrictMode', async () => {
    const page = await develop();
    const [warm] = page.workers();
    await page.evaluate(`import('/src/pool.ts').then(({ pool }) => {
      window.seen = [];
      pool.events$.subscribe(event => seen.push(event.type));
    })`);
    await search(page, '2026', 18);
    expect(await page.evaluate('seen')).to.deep.equal(['taskStart', 'taskEnd']);
    expect(page.workers().map(worker => worker === warm)).to.deep.equal([true]);
  });

  it('leaks no worker when the file of the pool is edited', async () => {
    const file = join(app.root, 'src/pool.ts');
    const source = readFileSync(file, 'utf8');
    afterTest(() => writeFileSync(file, source));
    const page = await develop();
    await search(page, '2026', 18);
    await page.evaluate('window.samePage = true');

    for (const edit of [1, 2, 3]) {
      const old = page.workers();
      // Vite's watcher drops a change that comes within 50 ms of the last, so an edit may have to be saved again.
      await until(() => {
        writeFileSync(file, `${source}\nObject.assign(window, { edit: ${edit} });\n`);
        return page.waitForFunction(`window.edit === ${edit}`, null, { timeout: 3000 }).catch(() => false);
      });
      await until(() => page.workers().length === 1 && !old.includes(page.workers()[0]));
      await page.getByText('18 primes contain 2026').waitFor();
    }
    await search(page, '777', 401);
    expect(await page.evaluate('window.samePage'), 'no full reload').to.equal(true);
  });

  it('works in a production build', async () => {
    await app.run('build');
    const page = await visit(await serveFolder(join(app.root, 'dist'), false));
    await search(page, '777', 401);
    page.expectQuiet();
  });
});
