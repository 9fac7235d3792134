import { expect } from 'chai';
import { useApp } from '../support/app';
import { useChromium } from '../support/browser';
import { startServer } from './serve';

/** Text that only the actor's class has. */
const ACTOR_CODE = 'The table has';

async function containing(text: string, urls: string[]) {
  const bodies = await Promise.all(urls.map(async url => (await fetch(url)).text()));
  return urls.filter((_, index) => bodies[index].includes(text));
}

describe('Angular', () => {
  const app = useApp('angular');
  const visit = useChromium();

  for (const configuration of ['zoneless', 'zone']) {
    describe(`in the ${configuration} configuration`, () => {
      before(async () => expect(await app.run('build', '-c', configuration)).not.to.contain('WARNING'));
      const serve = () => startServer([`dist/${configuration}/server/server.mjs`], app.root, { PORT: '0' });

      /** Opens the page, and waits until its own first answers have replaced the server's. */
      async function open() {
        const page = await visit((await serve()).url);
        if (page.workers().length === 0) await page.waitForEvent('worker');
        await page.getByText('18 primes contain 2026').waitFor();
        await page.getByText('Prime number 1000 is 7919').waitFor();
        expect(await page.evaluate(`'Zone' in window`)).to.equal(configuration === 'zone');
        return page;
      }

      it('renders the results of a pool and an actor on the server', async () => {
        const server = await serve();
        const pages = await Promise.all([1, 2].map(async () => (await fetch(server.url)).text()));
        for (const html of pages) {
          expect(html).to.contain('18 primes contain 2026</output>');
          expect(html).to.contain('Prime number 1000 is 7919</output>');
        }
        expect(server.errors()).to.equal('');
      });

      it('shows progress and then the result, as one types', async () => {
        const page = await open();
        await page.evaluate(`window.bars = [];
          new MutationObserver(() => bars.push(document.querySelector('progress')?.value))
            .observe(document.body, { subtree: true, childList: true, attributes: true })`);
        await page.getByLabel('Digits').clear();
        await page.getByLabel('Digits').pressSequentially('777');
        await page.getByText('401 primes contain 777').waitFor();
        expect(await page.evaluate('bars.some(value => value > 0 && value < 100)')).to.equal(true);
        page.expectQuiet();
      });

      it("runs the actor in a worker, and does not load the server's fallback", async () => {
        const page = await open();
        await page.getByLabel('Position').fill('10000');
        await page.getByText('Prime number 10000 is 104729').waitFor();
        const loaded = await page.evaluate<string[]>(
          `performance.getEntriesByType('resource').map(entry => entry.name)`,
        );
        const inWorkers = page.workers().map(worker => worker.url());
        const inPage = loaded.filter(url => !inWorkers.includes(url));
        expect(await containing('app-lookup', inPage)).to.have.length(1);
        expect(await containing(ACTOR_CODE, inPage)).to.deep.equal([]);
        expect(await containing(ACTOR_CODE, inWorkers)).to.have.length(1);
        page.expectQuiet();
      });

      it('answers again after the actor has crashed', async () => {
        const page = await open();
        const [url] = await containing(
          ACTOR_CODE,
          page.workers().map(worker => worker.url()),
        );
        const first = page.workers().find(worker => worker.url() === url)!;
        await Promise.all([
          page.waitForEvent('worker', worker => worker.url() === url),
          // The worker may be gone before it has replied.
          first.evaluate(`void setTimeout(() => { throw new Error('A crash'); })`).catch(() => {}),
        ]);
        await page.getByLabel('Position').fill('100');
        await page.getByText('Prime number 100 is 541').waitFor();
      });

      it('passes ng test', async () => {
        const printed = await app.run(
          'test',
          '--no-watch',
          ...(configuration === 'zone' ? ['-c', 'zone'] : []),
        );
        expect(printed).to.match(configuration === 'zone' ? /Tests +2 passed/ : /Tests +3 passed/);
      });

      if (configuration !== 'zone') return;

      for (const [title, button, text] of [
        ['updates the view from a plain subscribe', 'inside', '401 primes contain 777'],
        ['detects no changes under runOutsideAngular', 'outside', '100 values, 0 change detections'],
        ['stays stable after configure() inside the zone', 'Configure', 'Stable'],
      ]) {
        it(title, async () => {
          const page = await open();
          await page.getByRole('button', { name: button }).click();
          await page.locator('p', { hasText: /[a-z]/ }).waitFor();
          expect(await page.locator('p').textContent()).to.equal(text);
          page.expectQuiet();
        });
      }
    });
  }
});
