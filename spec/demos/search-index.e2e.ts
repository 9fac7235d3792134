import { expect } from 'chai';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page, Route } from 'playwright-core';
import { vite } from '../browser/bundle';
import { ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';

/** Waits until this word is the first match. */
const ranksFirst = (page: Page, word: string) =>
  page.waitForFunction(`document.querySelector('li')?.textContent === '${word}'`);

describe('The demo of a search index', function () {
  this.timeout(120_000);
  const visit = useChromium();

  let out: string;
  before(async () => {
    out = mkdtempSync(join(tmpdir(), 'rxthreads-search-'));
    await vite(join(ROOT, 'demos/search-index'), out);
  });
  after(() => out && rmSync(out, { recursive: true }));

  /** Opens the page at a phone's width. Each route answers the requests that match its pattern. */
  async function open(routes: Record<string, (route: Route) => unknown> = {}) {
    const page = await visit('about:blank');
    await page.setViewportSize({ width: 320, height: 640 });
    for (const [pattern, answer] of Object.entries(routes)) await page.route(pattern, answer);
    await page.goto(await serveFolder(out, false));
    return page;
  }

  it('finds each misspelling that it suggests, and puts an exact match first', async () => {
    const page = await open();
    const meant = { paralelism: 'parallelism', definately: 'definitely', acommodate: 'accommodate' };
    expect(await page.locator('i').allTextContents()).to.deep.equal(Object.keys(meant));
    for (const [query, word] of Object.entries({ ...meant, murmur: 'murmur', banana: 'banana' })) {
      await page.fill('#query', query);
      await ranksFirst(page, word);
    }
    page.expectQuiet();
  });

  it('says that nothing matches, until the word is added or the field is empty', async () => {
    const page = await open();
    const word = 'q'.repeat(60);
    await page.fill('#query', word);
    await page.getByText(`Nothing found for “${word}”.`).waitFor();
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.be.at.most(320);
    await page.click('#add');
    await ranksFirst(page, word);
    expect(await page.textContent('#message')).to.equal('');
    await page.fill('#query', '');
    await page.locator('li').first().waitFor({ state: 'detached' });
    expect(await page.textContent('#message')).to.equal('');
  });

  for (const [failure, answer] of Object.entries({
    'is missing': (route: Route) => route.fulfill({ status: 404, body: 'Not found' }),
    'gets no answer': (route: Route) => route.abort(),
  }))
    it(`says so if the word list ${failure}`, async () => {
      const page = await open({ '**/words-*.txt': answer });
      await page.getByText('The word list could not be loaded').waitFor();
      expect(await page.isDisabled('#add')).to.equal(true);
    });

  it('says so if its worker never loads', async () => {
    const page = await open({ '**/worker-*.js': route => route.fulfill({ status: 503 }) });
    await page.getByText('The index could not be built').waitFor();
    expect(await page.isDisabled('#crash')).to.equal(true);
  });

  it('is rebuilt however often it is crashed', async () => {
    const page = await open({ '**/words-*.txt': route => route.fulfill({ body: 'tea\ntoast' }) });
    for (let build = 2; build <= 6; build++) {
      await page.click('#crash');
      await page.getByText(`Ready, after build ${build}`).waitFor();
    }
    await page.fill('#query', 'tost');
    await ranksFirst(page, 'toast');
  });

  it('keeps an added word through a crash', async () => {
    const page = await visit(await serveFolder(out, false));
    await page.locator('#query').pressSequentially('paralelism');
    await ranksFirst(page, 'parallelism');
    const before = +(await page.textContent('#size'))!.replace(',', '');
    await page.click('#add');
    await ranksFirst(page, 'paralelism');
    await page.click('#crash');
    await page.getByText('Ready, after build 2').waitFor();
    await page.fill('#query', 'paralelisms');
    await ranksFirst(page, 'parallelisms');
    expect(await page.locator('li').allTextContents()).to.include('paralelism');
    expect(await page.textContent('#size')).to.equal((before + 1).toLocaleString('en'));
    page.expectQuiet();
  });
});
