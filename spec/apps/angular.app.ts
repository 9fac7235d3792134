import { expect } from 'chai';
import { useApp } from '../support/app';
import { useChromium } from '../support/browser';
import { startServer } from './serve';

describe('Angular', () => {
  const app = useApp('angular');
  const visit = useChromium();

  for (const configuration of ['zoneless', 'zone']) {
    describe(`in the ${configuration} configuration`, () => {
      before(async () => expect(await app.run('build', '-c', configuration)).not.to.contain('WARNING'));
      const serve = () => startServer([`dist/${configuration}/server/server.mjs`], app.root, { PORT: '0' });

      /** Opens the page, and waits until its own first search has replaced the server's. */
      async function open() {
        const page = await visit((await serve()).url);
        if (page.workers().length === 0) await page.waitForEvent('worker');
        await page.getByText('18 primes contain 2026').waitFor();
        expect(await page.evaluate(`'Zone' in window`)).to.equal(configuration === 'zone');
        return page;
      }

      it('renders the result on the server', async () => {
        const server = await serve();
        const pages = await Promise.all([1, 2].map(async () => (await fetch(server.url)).text()));
        for (const html of pages) expect(html).to.contain('18 primes contain 2026</output>');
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

      it('passes ng test', async () => {
        const printed = await app.run(
          'test',
          '--no-watch',
          ...(configuration === 'zone' ? ['-c', 'zone'] : []),
        );
        expect(printed).to.match(/Tests +2 passed/);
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
