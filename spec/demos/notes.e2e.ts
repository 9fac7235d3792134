import { expect } from 'chai';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { exec, folder, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';
import { afterTest } from '../support/cleanup';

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

  /** Builds the page, and gives a way to open tabs that share their storage. */
  async function profile() {
    const out = join(folder(), 'out');
    const vite = join(ROOT, 'node_modules/.bin/vite');
    const built = await exec(process.execPath, [vite, 'build', join(ROOT, 'demos/notes'), '--outDir', out]);
    expect(built.code, built.stderr).to.equal(0);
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
    return { open, logged };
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
});
