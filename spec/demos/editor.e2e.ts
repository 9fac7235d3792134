import { expect } from 'chai';
import { join } from 'node:path';
import { exec, folder, ROOT } from '../support';
import { PHONE, serveFolder, useChromium } from '../support/browser';

/** Opens the page in one mode, and waits for that mode's first preview. */
async function open(visit: ReturnType<typeof useChromium>, mode = 'auto') {
  const out = join(folder(), 'out');
  const vite = join(ROOT, 'node_modules/.bin/vite');
  const built = await exec(process.execPath, [vite, 'build', join(ROOT, 'demos/editor'), '--outDir', out]);
  expect(built.code, built.stderr).to.equal(0);
  const page = await visit(await serveFolder(out, false));
  await page.check(`#${mode} input`);
  const settled = () => page.getByText('Up to date').waitFor();
  await settled();
  const figure = async (name: string) => parseInt((await page.textContent(`#${mode} .${name}`))!);
  /** Waits until these words of the preview are on the screen, and not scrolled out of their pane. */
  const seen = (words: string) =>
    page.waitForFunction(`{
      const article = document.querySelector('article');
      const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
      let node;
      do node = walker.nextNode(); while (node && !node.data.includes('${words}'));
      const range = new Range();
      if (node) range.setStart(node, node.data.indexOf('${words}'));
      if (node) range.setEnd(node, range.startOffset + 1);
      const { x, y, height } = range.getBoundingClientRect();
      article.contains(document.elementFromPoint(x, y + height / 2));
    }`);
  return { page, settled, figure, seen, area: page.getByLabel('Markdown', { exact: true }) };
}

describe('The demo of a live editor', function () {
  this.timeout(120_000);
  const visit = useChromium();

  for (const mode of ['terminate', 'auto', 'latest']) {
    it(`shows what was typed, and recovers from a runaway, in the mode "${mode}"`, async () => {
      const { page, settled, figure } = await open(visit, mode);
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

  it('matches the mode and the text that Back restores', async () => {
    const { page, settled, figure, seen, area } = await open(visit, 'latest');
    const text = `# My own title\n\n${'A paragraph.\n\n'.repeat(60)}\`\`\`regex runaway\na\n\`\`\`\n`;
    await area.fill(text);
    await page.goto('about:blank');
    await page.goBack();
    await settled();
    expect(await area.inputValue()).to.equal(text);
    expect(await page.isChecked('#latest input')).to.equal(true);
    expect(await figure('previews')).to.equal(1);
    expect(await page.textContent('#auto .previews')).to.equal('–');
    expect(await page.textContent('#runaway')).to.equal('Remove the runaway');
    expect(await area.evaluate(element => element.scrollTop)).to.equal(0);
    await seen('My own title');
    page.expectQuiet();
  });

  it('says that a worker did not load, and tries again at the next key, in each mode', async () => {
    const { page, settled, area } = await open(visit);
    await area.fill('Keys: ');
    for (const mode of ['terminate', 'latest', 'auto']) {
      await page.route('**/worker-*', route => route.abort());
      await page.check(`#${mode} input`);
      await page.getByText('The next key tries again').waitFor();
      expect(await page.getByRole('alert').textContent()).to.contain('load');
      await page.unrouteAll();
      await area.press(mode[0]);
      await settled();
      expect(await page.textContent('#failure')).to.equal('');
    }
    expect(await page.innerText('article')).to.equal('Keys: tla');
  });

  it('keeps the preview at the caret, in a long paragraph or block of code too', async () => {
    const { page, seen, area } = await open(visit);
    await seen('A live preview');
    await area.press('Control+End');
    await area.pressSequentially('Finis');
    await seen('Finis');
    await area.press('Control+Home');
    await seen('A live preview');

    await area.press('Control+End');
    await page.getByRole('button', { name: 'Type a sentence' }).click();
    // The sentence's last key is a space, which would otherwise land in the next text and take the caret along.
    await seen('Typed at twelve keys a second. Each');
    expect(await area.evaluate(element => element.scrollTop)).to.equal(0);

    await area.fill(`${'word '.repeat(2000)}Omega`);
    await seen('Omega');
    await area.fill(`\`\`\`\n${'line\n'.repeat(200)}Ultimo`);
    await seen('Ultimo');
    page.expectQuiet();
  });

  it('colours common languages', async () => {
    const { page, settled, area } = await open(visit);
    const samples = {
      js: 'const a = 1;',
      JavaScript: 'const a = 1;',
      jsx: '<a href="b" />',
      json: '{ "a": 1 }',
      html: '<a href="b">c</a>',
      yml: 'a: 1',
      bash: 'echo "a"',
      sql: 'SELECT 1',
      cpp: 'int a = 1;',
      java: 'int a = 1;',
      go: 'var a = 1',
      rust: 'let a = 1;',
    };
    for (const [language, code] of Object.entries(samples)) {
      await area.fill(`\`\`\`${language}\n${code}\n\`\`\``);
      await settled();
      expect(await page.locator('article span[style*=color]').count(), language).to.be.above(1);
    }
    page.expectQuiet();
  });

  it('removes a runaway that has been edited, and nothing else', async () => {
    const { page, settled, area } = await open(visit);
    const text = '# Title\n\nKept\n\n```ts\nkept\n```\n';
    await area.fill(text);
    const edits = [
      ['sentence', 'long\n\nsentence'],
      ['^(', '^x?('],
      ['!\n```', '!'],
    ];
    for (const [before, after] of edits) {
      await page.getByRole('button', { name: 'Insert a runaway' }).click();
      await area.fill((await area.inputValue()).replace(before, after));
      await page.getByRole('button', { name: 'Remove the runaway' }).click();
      expect(await area.inputValue()).to.equal(text);
    }
    await settled();
    page.expectQuiet();
  });
});

describe('The demo of a live editor, on a phone', function () {
  this.timeout(120_000);
  const visit = useChromium(PHONE);

  it('shows the controls, the text and its preview on one screen', async () => {
    const { page, seen, area } = await open(visit);
    await area.tap();
    await area.press('Control+End');
    await area.pressSequentially('Finis');
    await seen('Finis');
    const size = await page.evaluate(
      '[document.documentElement.scrollWidth, document.documentElement.scrollHeight]',
    );
    expect(size).to.deep.equal([PHONE.viewport.width, PHONE.viewport.height]);
    page.expectQuiet();
  });
});
