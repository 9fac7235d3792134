import { expect } from 'chai';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { exec, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';
import { afterTest } from '../support/cleanup';

const WORKER = '**/worker-*.js';

async function write(tab: Page, text: string) {
  await tab.getByLabel('New note').fill(text);
  await tab.getByRole('button', { name: 'Add' }).click();
}

/** Waits until the tab lists exactly these notes. */
const lists = (tab: Page, ...notes: string[]) =>
  tab.waitForFunction(
    `[...document.querySelectorAll('li span')].map(note => note.textContent).join() === ${JSON.stringify(notes.join())}`,
  );

const runsIn = (tab: Page, where: 'this' | 'another') =>
  tab.getByText(`SQLite runs in ${where} tab`).waitFor();

describe('The demo of notes in SQLite', function () {
  this.timeout(120_000);
  const visit = useChromium();

  let out: string;
  before(async () => {
    out = mkdtempSync(join(tmpdir(), 'rxthreads-notes-'));
    const vite = join(ROOT, 'node_modules/vite/bin/vite.js');
    const built = await exec(process.execPath, [vite, 'build', join(ROOT, 'demos/notes'), '--outDir', out]);
    expect(built.code, built.stderr).to.equal(0);
  });
  after(() => out && rmSync(out, { recursive: true }));

  /** Gives a way to open tabs that share their storage. */
  async function profile() {
    const url = await serveFolder(out, false);
    const context = await (await visit('about:blank')).context().browser()!.newContext();
    afterTest(() => context.close());
    const logged: unknown[] = [];
    context.on('weberror', error => logged.push(error.error()));
    context.on('console', message => logged.push(message.text()));
    async function open(where: 'this' | 'another') {
      const tab = await context.newPage();
      await tab.goto(url);
      await runsIn(tab, where);
      return tab;
    }
    /** Keeps every new worker from loading, until the function that this gives is called. */
    async function holdWorkers() {
      let release!: () => void;
      const released = new Promise<void>(resolve => (release = resolve));
      // A request is gone if its tab was reloaded meanwhile.
      await context.route(WORKER, route => released.then(() => route.continue()).catch(() => {}));
      return release;
    }
    return { context, open, holdWorkers, logged };
  }

  it("shows each tab the other's writes, and goes on when the host's tab closes", async () => {
    const { open, logged } = await profile();
    const [first, second] = [await open('this'), await open('another')];
    expect(second.workers()).to.have.length(0);
    await write(first, 'Buy tea');
    await lists(second, 'Buy tea');
    await write(second, 'Call Ada');
    await lists(first, 'Call Ada', 'Buy tea');
    await second.getByLabel('Search').fill('TEA');
    await lists(second, 'Buy tea');

    await first.close();
    await runsIn(second, 'this');
    await write(second, 'Water the fern');
    await write(second, 'Descale the teapot');
    await lists(second, 'Descale the teapot', 'Buy tea');

    const third = await open('another');
    await lists(third, 'Descale the teapot', 'Water the fern', 'Call Ada', 'Buy tea');
    await third.locator('li', { hasText: 'Buy tea' }).getByRole('button').click();
    await lists(second, 'Descale the teapot');
    expect(await second.getByRole('alert', { includeHidden: true }).textContent()).to.equal('');
    expect(logged).to.deep.equal([]);
  });

  it('keeps the notes when its only tab is loaded again', async () => {
    const { open } = await profile();
    const tab = await open('this');
    await write(tab, "<b>Robert'); drop table notes</b>");
    await tab.locator('li').waitFor();
    await tab.reload();
    await runsIn(tab, 'this');
    expect(await tab.locator('li span').textContent()).to.equal("<b>Robert'); drop table notes</b>");
  });

  it('keeps a note in its field, through a reload too, until it is saved', async () => {
    const { open, holdWorkers } = await profile();
    const [first, second] = [await open('this'), await open('another')];
    const field = second.getByLabel('New note');
    const release = await holdWorkers();
    await first.close();
    await second.getByText('Connecting…').waitFor();
    await write(second, 'Buy tea');
    expect(await field.inputValue()).to.equal('Buy tea');
    expect(await second.innerText('form button')).to.equal('Saving…');

    await second.reload();
    expect(await field.inputValue()).to.equal('Buy tea');
    await field.press('Enter');
    await field.press('Enter');
    release();
    await second.getByRole('button', { name: 'Add' }).waitFor();
    expect(await field.inputValue()).to.equal('');

    await second.reload();
    await lists(second, 'Buy tea');
    expect(await field.inputValue()).to.equal('');
  });

  it('deletes one note at a double click', async () => {
    const tab = await (await profile()).open('this');
    for (const text of ['One', 'Two', 'Three']) await write(tab, text);
    await lists(tab, 'Three', 'Two', 'One');
    await tab.getByRole('button', { name: 'Delete' }).first().click();
    await lists(tab, 'Two', 'One');
    await tab.mouse.down({ clickCount: 2 });
    await tab.mouse.up({ clickCount: 2 });
    await write(tab, 'Four');
    await tab.locator('li', { hasText: 'Four' }).waitFor();
    expect(await tab.locator('li span').allTextContents()).to.deep.equal(['Four', 'Two', 'One']);
  });

  it('does not delete a new note in place of one that has gone', async () => {
    const { open, holdWorkers } = await profile();
    const [first, second] = [await open('this'), await open('another')];
    await write(first, 'Old');
    await lists(second, 'Old');
    const release = await holdWorkers();
    await first.close();
    await second.getByText('Connecting…').waitFor();
    await second.getByRole('button', { name: 'Delete' }).click();
    await write(second, 'New');
    await second.getByRole('button', { name: 'Delete' }).click();
    release();
    await write(second, 'Last');
    await second.locator('li', { hasText: 'Last' }).waitFor();
    expect(await second.locator('li span').allTextContents()).to.deep.equal(['Last', 'New']);
  });

  it('says that a takeover failed, keeps the unsaved note, and resumes the list by itself', async () => {
    const { context, open } = await profile();
    const [first, second] = [await open('this'), await open('another')];
    await context.route(WORKER, route => route.fulfill({ status: 503 }));
    await first.close();
    await second.getByText('The notes could not be read').waitFor();
    await write(second, 'Buy tea');
    await second.getByText('The note may not have been saved').waitFor();
    expect(await second.getByLabel('New note').inputValue()).to.equal('Buy tea');

    await context.unroute(WORKER);
    await second.getByText('No notes yet').waitFor();
    await second.getByRole('button', { name: 'Add' }).click();
    await lists(second, 'Buy tea');
    expect(await second.innerText('body')).not.to.match(/could not|may not/);
  });

  it('names the right host after its own worker failed to start', async () => {
    const { context, open } = await profile();
    const [first, second] = [await open('this'), await open('another')];
    const requests = new EventEmitter();
    await second.route(WORKER, route => requests.emit('held', route));
    const [[request]] = await Promise.all([once(requests, 'held'), first.close()]);
    const third = await context.newPage();
    await third.goto(second.url());
    await request.fulfill({ status: 503 });
    await runsIn(third, 'this');
    await runsIn(second, 'another');
  });

  it('says that there are no notes only once it knows', async () => {
    const { open, holdWorkers } = await profile();
    const tab = await open('this');
    const release = await holdWorkers();
    await tab.reload();
    expect(await tab.innerText('#message')).to.equal('Loading the notes…');
    release();
    await tab.getByText('No notes yet').waitFor();
  });

  it('finds a note whatever its case and accents, and says when none matches', async () => {
    const tab = await (await profile()).open('this');
    for (const text of ['Éclair', 'Чай']) await write(tab, text);
    for (const [query, note] of [
      ['éclair', 'Éclair'],
      ['чай', 'Чай'],
      ['eclair ', 'Éclair'],
    ]) {
      await tab.getByLabel('Search').fill(query);
      await lists(tab, note);
    }
    await tab.getByLabel('Search').fill('coffee');
    await tab.getByText('No note matches').waitFor();
  });

  it('refuses a note of spaces alone, and trims another', async () => {
    const tab = await (await profile()).open('this');
    await write(tab, '   ');
    await write(tab, ' Buy tea ');
    await tab.locator('li', { hasText: 'Buy tea' }).waitFor();
    expect(await tab.locator('li span').allTextContents()).to.deep.equal(['Buy tea']);
  });

  it("fits a phone, and gives a note's text the width of its row", async () => {
    const tab = await (await profile()).open('this');
    await tab.setViewportSize({ width: 320, height: 640 });
    await write(tab, 'tea'.repeat(50));
    expect((await tab.locator('li span').boundingBox())!.width).to.be.above(200);
    expect(await tab.evaluate('document.documentElement.scrollWidth')).to.be.at.most(320);
  });
});
