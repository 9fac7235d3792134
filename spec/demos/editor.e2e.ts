import { expect } from 'chai';
import { join } from 'node:path';
import { exec, folder, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';

describe('The demo of a live editor', function () {
  this.timeout(120_000);
  const visit = useChromium();

  /** Opens the page in one mode, and waits for that mode's first preview. */
  async function open(mode: string) {
    const out = join(folder(), 'out');
    const vite = join(ROOT, 'node_modules/.bin/vite');
    const built = await exec(process.execPath, [vite, 'build', join(ROOT, 'demos/editor'), '--outDir', out]);
    expect(built.code, built.stderr).to.equal(0);
    const page = await visit(await serveFolder(out, false));
    await page.check(`#${mode} input`);
    const settled = () => page.getByText('Up to date').waitFor();
    await settled();
    const figure = async (name: string) => parseInt((await page.textContent(`#${mode} .${name}`))!);
    return { page, settled, figure };
  }

  for (const mode of ['terminate', 'auto', 'latest']) {
    it(`shows what was typed, and recovers from a runaway, in the mode "${mode}"`, async () => {
      const { page, settled, figure } = await open(mode);
      expect(await page.evaluate('crossOriginIsolated')).to.equal(false);
      expect(await page.locator('article .shiki span[style*=color]').count()).to.be.above(50);
      expect(await page.textContent('article')).to.contain('✓ 1969-07-20\n✗ next Tuesday');

      await page.getByRole('button', { name: 'Type a sentence' }).click();
      await page.locator('article').getByText('Typed at twelve keys a second. Each key').waitFor();
      await settled();
      expect(await page.textContent(`#${mode} .previews`)).to.match(/^\d+ of 32$/);
      expect(await figure('latency')).to.be.above(0);
      if (mode === 'latest') {
        expect(await figure('threads')).to.equal(1);
        expect(await figure('previews')).to.be.above(2);
      }

      const previews = await figure('previews');
      await page.evaluate(`{
        const { terminate } = Worker.prototype;
        Worker.prototype.terminate = function () {
          globalThis.terminated = true;
          terminate.call(this);
        };
      }`);
      await page.getByRole('button', { name: 'Insert a runaway' }).click();
      await page.getByText(/Waiting [1-9]/).waitFor();
      expect(await figure('previews')).to.equal(previews);
      await page.getByRole('button', { name: 'Remove the runaway' }).click();
      await settled();
      expect(await figure('previews')).to.equal(previews + 1);
      // No thread need start in its place, as the typing may have left a spare.
      await page.waitForFunction('globalThis.terminated');

      await page
        .getByLabel('Markdown', { exact: true })
        .fill('<b>tags</b>\n\n```regex\n(\n```\n\n```cobol\nSTOP RUN\n```');
      await settled();
      expect(await page.textContent('article')).to.match(/<b>tags<\/b>\s+SyntaxError.*\s+STOP RUN/);
      page.expectQuiet();
    });
  }
});
