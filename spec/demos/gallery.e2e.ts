import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { vite } from '../browser/bundle';
import { folder, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';

const PHOTO = {
  name: 'photo.jpg',
  mimeType: 'image/jpeg',
  buffer: readFileSync(join(ROOT, 'docs/gallery.jpg')),
};
const TEXT = { name: '<b>notes</b>.jpg', mimeType: 'image/jpeg', buffer: Buffer.from('no image') };

/** Has the page list each tile's states as they change. */
const RECORD_STATES = `
  window.states = [];
  const nameOf = tile => tile.querySelector('.name').textContent;
  new MutationObserver(changes => changes.forEach(({ target, oldValue }) => oldValue && states.push([nameOf(target), oldValue])))
    .observe(document.querySelector('ul'), { subtree: true, attributeFilter: ['data-status'], attributeOldValue: true });`;

describe('The demo of a gallery', function () {
  this.timeout(120_000);
  const visit = useChromium();

  async function open() {
    const out = join(folder(), 'out');
    await vite(join(ROOT, 'demos/gallery'), out);
    const page = await visit(await serveFolder(out, false));
    await page.setViewportSize({ width: 360, height: 640 });
    await page.evaluate(RECORD_STATES);
    /** The states that a tile has left. */
    const pastOf = async (name: string) =>
      (await page.evaluate<string[][]>('states'))
        .filter(([tile]) => tile === name)
        .map(([, status]) => status);
    return { page, pastOf };
  }

  it('makes a thumbnail of an image, fails another file alone, and retries that', async () => {
    const { page, pastOf } = await open();
    await page.setInputFiles('input', [TEXT, PHOTO]);
    await page.getByText('0 queued, 0 running, 1 done, 1 failed').waitFor();
    await page.waitForFunction("document.querySelector('img').naturalWidth === 320");
    expect(await pastOf(PHOTO.name)).to.deep.equal(['queued', 'running']);
    expect(await page.innerText('[data-status=failed]'))
      .to.contain('no image')
      .and.contain(TEXT.name);

    await page.getByRole('button', { name: 'Retry' }).click();
    await page.waitForFunction('states.length === 7');
    expect(await pastOf(TEXT.name)).to.deep.equal(['queued', 'running', 'failed', 'queued', 'running']);
    page.expectQuiet();
  });

  it('takes a dropped file', async () => {
    const { page } = await open();
    await page.evaluate(`{
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File(['text'], 'dropped.txt'));
      document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
    }`);
    await page.locator('[data-status=failed]', { hasText: 'dropped.txt' }).waitFor();
  });

  it('begins the tiles that are scrolled to ahead of earlier ones, fits a phone, and cancels the rest', async () => {
    const { page } = await open();
    await page.evaluate(
      "document.getElementById('samples').click(); scrollTo(0, document.body.scrollHeight)",
    );
    await page.locator('[data-status=done]', { hasText: 'Sample 300' }).waitFor();
    const begun = (await page.evaluate<string[][]>('states')).map(([name]) => name);
    expect(begun.slice(0, begun.indexOf('Sample 300'))).not.to.include('Sample 280');
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.be.at.most(360);

    await page.getByRole('button', { name: 'Clear' }).click();
    await page.setInputFiles('input', PHOTO);
    await page.getByText('0 queued, 0 running, 1 done, 0 failed').waitFor();
    page.expectQuiet();
  });
});
